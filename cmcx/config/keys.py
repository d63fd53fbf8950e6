"""What every section of the config is built from."""

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Discriminator, Tag, model_validator

from cmcx.config.tree import is_null
from cmcx.config.values import Name, listed_or_single

BRANCHES = ("<one>", "<many>")  # the tags of a key that has two forms; they show in error paths


def _form(value: Any) -> str:
    return BRANCHES[isinstance(value, dict | list | tuple | BaseModel)]


One, Many, ByForm = Tag(BRANCHES[0]), Tag(BRANCHES[1]), Discriminator(_form)

Names = Annotated[list[Name], BeforeValidator(listed_or_single, json_schema_input_type=Any)]


class Keys(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True)

    @model_validator(mode="before")
    @classmethod
    def _null_means_default(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        return {k: v for k, v in given.items() if not (k in cls.model_fields and is_null(v))}
