import numpy as np
from gnuradio.dscdma.dsp.filters.catalog import LINEUP as FILTERS
from gnuradio.dscdma.dsp.simulation.channel import Channel
from gnuradio.dscdma.dsp.simulation.scenario import parse_scenario

from measurements.receivers import others

__all__ = ["FILTERS", "others"]


def draw(users, symbols, margin=0, **settings):
    """The channel, its chips, and the wanted user's symbols."""
    channel = Channel(parse_scenario({"users": users, **settings}), margin=margin)
    return channel, channel.chips(0, symbols), channel.wanted_symbols(0, symbols)


def noise(rng, *shape):
    """Complex, of unit variance in each real dimension."""
    return rng.standard_normal(shape) + 1j * rng.standard_normal(shape)


def sinr_db(soft, sent):
    upright = np.real(soft).astype(float) * np.real(sent)
    return 10 * np.log10(upright.mean() ** 2 / upright.var())


def error_rate(soft, sent):
    return np.mean(np.real(soft) * np.real(sent) <= 0)


def cut(samples, seed, pieces=40):
    return np.split(samples, np.sort(np.random.default_rng(seed).integers(0, len(samples), pieces)))
