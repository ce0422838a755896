"""A methods paragraph for a paper, and the references that it may cite."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from simbench import __version__
from simbench.reporting.sections import Section, versions_line
from simbench.reporting.table import escaped_for_markdown, typeset

# Each key is the citation as it stands in a sentence. Details that we could not check are left out.
REFERENCES = {
    "Bartlett 1937": (
        "Bartlett, M. S. (1937). Properties of sufficiency and statistical tests. Proceedings of "
        "the Royal Society of London A 160, 268–282."
    ),
    "Chen and Wang 2000": (
        "Chen, J. and Wang, S. (2000). Method of estimating the remaining life of the 10 kV XLPE "
        "cable operated 10 years. Proceedings of the 6th International Conference on Properties "
        "and Applications of Dielectric Materials, Xi'an, 204–208."
    ),
    "Hirose 1993": (
        "Hirose, H. (1993). Estimation of threshold stress in accelerated life-testing. IEEE "
        "Transactions on Reliability 42, 650–657."
    ),
    "Jeng and Meeker 2000": (
        "Jeng, S.-L. and Meeker, W. Q. (2000). Comparisons of approximate confidence interval "
        "procedures for Type I censored data. Technometrics 42."
    ),
    "Laghari, Cygan and Khechen 1990": (
        "Laghari, J. R., Cygan, P. and Khechen, W. (1990). A short method of estimating lifetime "
        "of polypropylene film using step-stress tests. IEEE Transactions on Electrical "
        "Insulation 25, 1180–1182."
    ),
    "Liu et al.": (
        "Liu, T., Lv, Z., Wang, Y., Wu, K., Dissado, L. A., Peng, Z. and Li, R. A new method of "
        "estimating the inverse power law ageing parameter of XLPE based on step-stress tests."
    ),
    "Liu, Ting and Zhou 2008": (
        "Liu, F. T., Ting, K. M. and Zhou, Z.-H. (2008). Isolation forest. Eighth IEEE "
        "International Conference on Data Mining."
    ),
    "Ma et al. 2019": (
        "Ma, Z., Yang, L., Bian, H., Bhutta, M. S. and Xu, P. (2019). An improved IPM for life "
        "estimation of XLPE under DC stress accounting for space-charge effects. IEEE Access. "
        "doi:10.1109/ACCESS.2019.2946521."
    ),
    "Mariut et al.": (
        "Mariut, L., Lungoci, C. and Helerea, E. Effects of multiple stresses on power cables and "
        "energy storage devices: a comparative study."
    ),
    "Meeker and Escobar 1998": (
        "Meeker, W. Q. and Escobar, L. A. (1998). Statistical Methods for Reliability Data. Wiley."
    ),
    "Morris, White and Crowther 2019": (
        "Morris, T. P., White, I. R. and Crowther, M. J. (2019). Using simulation studies to "
        "evaluate statistical methods. Statistics in Medicine 38."
    ),
    "Nelson 1980": (
        "Nelson, W. (1980). Accelerated life testing: step-stress models and data analyses. IEEE "
        "Transactions on Reliability R-29(2)."
    ),
    "Nelson 1982": "Nelson, W. (1982). Applied Life Data Analysis. Wiley.",
    "Nelson 1985": (
        "Nelson, W. (1985). Weibull analysis of reliability data with few or no failures. Journal "
        "of Quality Technology 17(3)."
    ),
    "Nelson 1990": (
        "Nelson, W. (1990). Accelerated Testing: Statistical Models, Test Plans, and Data "
        "Analyses. Wiley."
    ),
    "oil-paper study": (
        "The oil-paper study: step-stress tests at 45, 60 and 75 °C on field-aged paper from "
        "high-pressure gas-filled cables. Its title and authors are not known to simbench."
    ),
    "Thoman, Bain and Antle 1969": (
        "Thoman, D. R., Bain, L. J. and Antle, C. E. (1969). Inferences on the parameters of the "
        "Weibull distribution. Technometrics 11, 445–460."
    ),
    "Westfall and Young 1993": (
        "Westfall, P. H. and Young, S. S. (1993). Resampling-Based Multiple Testing: Examples and "
        "Methods for p-Value Adjustment. Wiley."
    ),
}


@dataclass(frozen=True)
class Methods:
    """What was done for one result, in the past tense. Without sentences, nothing is shown."""

    sentences: Sequence[str] = ()
    references: Sequence[str] = ()  # keys of REFERENCES
    versions: Mapping[str, str] | None = None  # those that made a saved result, if not today's

    @staticmethod
    def citing(sentences: Sequence[str], versions: Mapping[str, str] | None = None) -> "Methods":
        """With exactly the references whose keys stand in the sentences."""
        text = " ".join(sentences)
        return Methods(sentences, [key for key in REFERENCES if key in text], versions)

    @property
    def paragraph(self) -> str:
        version = (self.versions or {}).get("simbench", __version__)
        closing = f"The computations were made with simbench {version}."
        return typeset(" ".join([*filter(None, self.sentences), closing]))

    @property
    def reference_list(self) -> list[str]:
        return sorted({REFERENCES[key] for key in self.references})

    def sections(self) -> list[Section]:
        if not self.sentences:
            return []
        return [
            Section("Methods", [self.paragraph], on_terminal=False),
            Section("References", self.reference_list, on_terminal=False),
            Section("Versions", [versions_line(self.versions)], on_terminal=False),
        ]

    def markdown(self) -> str:
        parts = ["# Methods", escaped_for_markdown(self.paragraph)]
        if self.references:
            parts += ["## References", *map(escaped_for_markdown, self.reference_list)]
        return "\n\n".join(parts) + "\n"
