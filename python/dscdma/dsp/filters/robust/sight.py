"""What the other parts do when the guard's verdict is to go blind, stay so, or see again."""

import numpy as np

from ...kernels.jit import helper, inlined
from . import changes, echoes, guard, levels, memories, pair, solver, tracking
from .refreshing import retire, share_in_use
from .state import State

_BLIND_SHARE = 0.1  # more, and the filter would cancel the wanted user's own recent symbols


@helper
def go_blind(state: State, is_sudden: bool) -> None:
    watch = state.guard.scalars
    retire(state, share_in_use(state), _BLIND_SHARE)
    if is_sudden and watch.is_anchored and state.changes.steady >= guard.PROBATION:
        # Nothing is spoilt yet, and a p from the very symbols behind R cancels the least signal.
        guard.move_anchor(state.guard, state.memories.old_correlation)
    guard.go_blind(state.guard, echoes.are_moving(state.echoes))
    tracking.set_gain(state.tracking, watch.safe_phase)
    tracking.set_spin(state.tracking, watch.safe_spin)


@helper
def regain_sight(state: State) -> None:
    if guard.is_out_of_patience(state.guard) or not state.guard.scalars.is_anchored:
        memories.forget_old(state.memories)
        levels.forget_noise(state.levels)
    guard.regain_sight(state.guard, state.tracking)
    # What was learnt just before going blind may have been somebody else.
    memories.replace_old_correlation(state.memories, state.guard.anchor)
    pair.accept_dropping(state.pair, state.pair.keeping)
    changes.rearm(state.changes)
    echoes.start_block(state.echoes, state.memories, 0.0, np.bool_(False))


@inlined
def _stay_blind(state: State) -> None:
    if memories.old_is_far_louder(state.memories):
        memories.forget_old(state.memories)
    retire(state, memories.recent_share(state.memories, state.scalars), _BLIND_SHARE)
    guard.stay_blind(state.guard)
    if guard.is_out_of_patience(state.guard):
        tracking.set_spin(state.tracking, 0.0)


@inlined
def _follow_blind(state: State) -> None:
    stride = guard.stride(state.guard)
    solver.move_within_weak(state.solver, state.memories, state.guard, stride, state.scalars)
    memories.move_old_response(state.memories, state.solver.solution)
    guard.follow(state.guard, state.solver.solution, state.tracking)


@helper
def judge_stretch(state: State, is_guarding: bool) -> None:
    if guard.is_blind(state.guard):
        tracking.set_gain(state.tracking, guard.find_phase(state.guard, state.tracking))
    if guard.is_following(state.guard) and state.memories.scalars.age:
        _follow_blind(state)
    steady, moving = state.changes.steady, echoes.are_moving(state.echoes)
    verdict = guard.judge(state.guard, state.tracking, steady, is_guarding, moving)
    if verdict == guard.GO_BLIND:
        go_blind(state, np.bool_(False))
    elif verdict == guard.STAY_BLIND:
        _stay_blind(state)
    elif verdict == guard.CONFIRM and state.memories.scalars.age:
        share = share_in_use(state)
        guard.confirm(state.guard, state.memories, share, state.tracking, state.levels)
    else:
        if verdict == guard.REGAIN_SIGHT:
            regain_sight(state)
        guard.start_stretch(state.guard)
