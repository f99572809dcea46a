"""A Result as users get it, with its headline, tables, figures and files."""

from functools import partial
from typing import TYPE_CHECKING

from notchfx.app.case import model_file
from notchfx.app.io.folders import Writers
from notchfx.app.io.writers import Csv
from notchfx.app.report import notch_tables
from notchfx.app.report.findings import TextTable
from notchfx.app.report.notebook import Displayable, tables_among
from notchfx.app.report.result import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class NotchResult(Result, Displayable):
    """What `run`, `notch` and `verify` return. It describes the most severe tip.

    Attributes
    ----------
    case : Case
        What was solved.
    warnings : list of str
        Every reason to doubt the numbers.
    failure : str or None
        Why a method stopped before the end of the load path.
    kt : Kt
        With ``s22``, ``s33``, ``s23`` and ``bending``, each None where it does not apply.
    tips : dict of History
        For ``"fe"``, and for each approximation that ran.
    errors : dict
        By approximation, the errors of ``amplitude`` and ``mean`` by component, as fractions.
    sed : list
        For each control radius, the averaged SED in MJ/m^3, with the keys of the summary.
    nsif : dict
        ``K1``, ``K2`` and ``K3``, each with its ``value``, ``range`` and ``unit``.
    estimated_error : EstimatedError
        The mesh's relative error in ``kt``, ``sed``, ``nsif`` and ``amplitude``.
    sites : dict of NotchResult
        The same for each of the part's tips.
    """

    def headline(self) -> str:
        return notch_tables.headline(self)

    def main_tables(self) -> list[TextTable]:
        return notch_tables.main_tables(self)

    def tables(self) -> dict[str, Csv]:
        return tables_among(self.files())

    def figures(self) -> dict[str, "Figure"]:
        from notchfx.app.report.plots.result_figures import drawings

        drawn = {name: draw() for name, draw in drawings(self, with_loops=True).items()}
        first = "sed" if self.sed_histories else "loops"
        return dict(sorted(drawn.items(), key=lambda item: item[0] != first))

    def files(self) -> Writers:
        tables = {
            f"tip-{method}.csv" if self.command == "verify" else "tip.csv": tip.table
            for method, tip in self.tips.items()
        }
        tables |= {f"{stem}.csv": table for stem, table in self.site.tables.items()}
        for name, site in self.fe.sites.items() if self.fe and self.has_several_tips else ():
            own = site.tables | ({"tip": site.tip.table} if site.tip else {})
            tables |= {f"site-{name}-{stem}.csv": table for stem, table in own.items()}
        writers: Writers = {name: Csv.of_table(table) for name, table in tables.items()}
        if self.model and not self.case.approximation.calibration:
            writers[model_file.NAME] = partial(model_file.write_model, self.model, self.case)
        if fe := self.fe:
            from notchfx.meshing.formats.export import write_fields

            for name, fields in (("peak", fe.peak_fields), ("end", fe.end_fields)):
                values = fields.displacement, fields.in_cells
                writers[f"fields-{name}.vtu"] = partial(write_fields, fe.part.mesh, *values)
        return writers
