"""Thin GNU Radio adapters over dsp: ports, tags, messages and setters."""
