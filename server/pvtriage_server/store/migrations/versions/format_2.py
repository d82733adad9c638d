"""An inverter's newest status."""

import sqlalchemy as sa
from alembic import op

revision = "2"
down_revision = "1"


def upgrade() -> None:
    op.add_column("latest", sa.Column("status", sa.Double))
    op.add_column("latest", sa.Column("status_time_s", sa.BigInteger))
