"""Error rate and SINR of a stream of soft symbols."""
