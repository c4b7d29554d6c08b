"""The exports, under the names by which the steps call them."""

from skewgate.exports.counts import write_counts, write_type_counts
from skewgate.exports.fcs import export_fcs
from skewgate.exports.h5ad import export_anndata

__all__ = ["export_anndata", "export_fcs", "write_counts", "write_type_counts"]
