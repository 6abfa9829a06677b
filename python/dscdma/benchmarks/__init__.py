"""What `dscdma bench` measures. Each section takes the number of trials behind a median."""

from . import air, packets, receivers, wifi

SECTIONS = {
    "Flowgraphs, N = 31": receivers.flowgraphs,
    "Kernels alone": receivers.kernels,
    "Kernels on eight antennas": receivers.eight_antennas,
    "Kernels on two threads, and in silence": receivers.threads_and_silence,
    "Blocks of the headless demo": receivers.demo_blocks,
    "Source, receiver and meter": receivers.reporting,
    "Across a radio, three receivers": air.watching,
    "Across a radio, an array and the default receiver": air.watching_an_array,
    "Packet receive chain": packets.packet_chain,
    "802.11b receive chain": wifi.wifi_chain,
}
