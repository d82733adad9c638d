"""The route that describes each kind of finding."""

from collections.abc import Mapping
from typing import Annotated

from fastapi import APIRouter
from pydantic import BaseModel, Field

from pvtriage.findings import Kind
from pvtriage.kinds import GENERAL_PRECAUTIONS, KINDS, KindInfo

router = APIRouter(tags=["findings"])


class KindList(BaseModel):
    precautions: Annotated[str, Field(description="For any work on site.")]
    kinds: Mapping[Kind, KindInfo]


@router.get("/kinds")
def list_kinds() -> KindList:
    """What holds for every finding of a kind."""
    return KindList(precautions=GENERAL_PRECAUTIONS, kinds=KINDS)
