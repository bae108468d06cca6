"""The largest cluster that a generator will make."""

from qplus.core.errors import QPlusError

#: Requests for more stars than this are refused.
MAX_STARS = 10_000_000


def check_star_count(count: float, cure: str) -> None:
    """Refuse a request for more than `MAX_STARS`."""
    if count > MAX_STARS:
        raise QPlusError(
            f"This cluster would have about {count:.3g} stars, over the limit of "
            f"{MAX_STARS:,}. {cure}"
        )
