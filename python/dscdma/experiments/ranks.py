"""What `rank` means to each receiver."""

from ..dsp.simulation.study import Receiver

# What a row and a legend say.
KRYLOV, STEPS, LIMIT, OWN = "D dimensions", "D + 1 dimensions", "D is only a limit", "its own D"
MEANINGS = {
    KRYLOV: "the filter lies in a Krylov subspace of D dimensions, which at rank 1 is the "
    "matched filter's direction",
    STEPS: "it takes D conjugate-gradient steps from the matched filter, so its rank 1 "
    "is the literature's rank 2",
    LIMIT: "each refresh takes up to D steps from the last filter, so it reaches full "
    "rank at any D",
    OWN: "the class decides",
}


def rank_meaning(receiver: Receiver) -> str:
    """A key of `MEANINGS`, for a receiver that takes a rank."""
    if receiver.algorithm == "krr_apsp":
        return KRYLOV if receiver.options.get("variant") == "paper" else LIMIT
    return OWN if receiver.is_own else STEPS if receiver.algorithm == "cgrrf" else KRYLOV
