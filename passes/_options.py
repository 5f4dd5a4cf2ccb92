"""Options that several passes have, and that the command line sets for all of them."""

from typing import Annotated

MaxTerms = Annotated[int, "refuse an expansion to more terms than this"]
Seed = Annotated[int | None, "the seed for random choices"]
