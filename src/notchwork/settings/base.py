"""What all sections of the settings share."""

from pydantic import BaseModel, ConfigDict


class Section(BaseModel):
    """A table of `notchwork.toml`: frozen, with unknown keys refused.

    The docstring under each field is its line in the docs and in the file that `init` writes.
    """

    model_config = ConfigDict(
        extra="forbid", frozen=True, use_attribute_docstrings=True, allow_inf_nan=False
    )
