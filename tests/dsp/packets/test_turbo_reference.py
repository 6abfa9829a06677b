"""The turbo decoder against a plain max-log BCJR, on frames at the edge of what it mends."""

import numpy as np
import pytest
from gnuradio.dscdma.dsp.packets import turbo

STATES, BITS = np.arange(16)[:, None], np.arange(2)
AFTER = (STATES << 1 | BITS ^ (STATES >> 2 ^ STATES >> 3) & 1) & 15
PARITIES = BITS ^ STATES & 1
BEFORE = np.argsort(AFTER.ravel(), kind="stable").reshape(16, 2)


def extrinsic(inputs, parities):
    """Half LLRs, for a trellis that begins and ends in state 0."""
    branches = np.multiply.outer(parities, 1 - 2 * PARITIES)
    own = np.multiply.outer(inputs, 1 - 2 * BITS)[:, None]
    forward, backward = ([np.where(STATES[:, 0], -1e9, 0)] for _ in range(2))
    for step in branches + own:
        forward.append((forward[-1][:, None] + step).ravel()[BEFORE].max(1))
    for step in (branches + own)[::-1]:
        backward.append((backward[-1][AFTER] + step).max(1))
    best = (
        np.array(forward[:-1])[..., None] + branches + np.array(backward[-2::-1])[:, AFTER]
    ).max(1)
    return (best[:, 0] - best[:, 1]) / 2


def plainly_decoded(soft):
    pairs, count = np.clip(soft, -50, 50).reshape(-1, 2), len(soft) // 2 - 8
    bits, prior, fewest, stalled = np.zeros(count, bool), np.zeros(count), count, 0
    for half in range(24):
        order = turbo.shuffle_order(count) if half % 2 else np.arange(count)
        tail, is_own = pairs[count + 4 * (half % 2) :][:4], np.arange(count) % 2 == half % 2
        inputs = np.r_[(pairs[:count, 0] + prior)[order], tail[:, 0]]
        news = extrinsic(inputs, np.r_[pairs[:count, 1] * is_own, tail[:, 1]])[:count]
        decided = inputs[:count] + news < 0
        changed = np.count_nonzero(decided != bits[order])
        bits[order], prior[order] = decided, np.clip(0.75 * news, -50, 50)
        stalled = stalled + 1 if changed >= fewest else 0
        fewest = min(fewest, changed) if half > 1 else fewest
        if (half and not changed) or (stalled >= 4 and changed > count // 24):
            break
    return bits


@pytest.mark.parametrize("count, sigma, scale", [(40, 1.0, 1), (160, 0.95, 1), (97, 0.9, 40)])
def test_the_decisions_are_those_of_the_plain_decoder(count, sigma, scale):
    rng, same, right = np.random.default_rng(count), 0, 0
    for _ in range(16):
        sent = rng.integers(2, size=count, dtype=np.uint8)
        soft = 1 - 2.0 * turbo.encode(sent)
        soft = (scale * (soft + sigma * rng.standard_normal(len(soft)))).astype(np.float32)
        decoded = turbo.decode(soft)
        same += np.array_equal(decoded, plainly_decoded(soft.astype(float)))
        right += np.array_equal(decoded, sent)
    assert same >= 15 and 2 < right < 15  # rounding can tip a frame that fails
