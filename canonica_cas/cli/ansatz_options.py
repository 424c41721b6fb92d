"""The options of the ansatz method."""

from canonica_cas.cli.shared_options import group_of

ansatz_options = group_of()
