"""The works that the models and diagnostics follow."""

MUNCH_2017 = (
    "Munch, S. B., V. Poynor and J. L. Arriaza. 2017. Circumventing structural uncertainty: a "
    "Bayesian perspective on nonlinear forecasting for ecology. Ecological Complexity 32:134–143."
)
TSAI_2024 = (
    "Tsai, C.-H., S. B. Munch, M. D. Masi and M. H. Stevens. 2024. Empirical dynamic modeling for "
    "sustainable benchmarks of short-lived species. ICES Journal of Marine Science."
)
SEDAR_87 = (
    "SEDAR. 2025. SEDAR 87 Gulf White Shrimp, Section III: Assessment Process Report. SEDAR, "
    "North Charleston, South Carolina."
)
WINKER_2018 = (
    "Winker, H., F. Carvalho and M. Kapur. 2018. JABBA: Just Another Bayesian Biomass Assessment. "
    "Fisheries Research 204:275–288."
)
LANGAN_2021 = (
    "Langan, J. A. 2021. A Bayesian state-space approach to improve biomass projections for "
    "managing New England groundfish. Master's thesis, University of Rhode Island."
)
REMA = (
    "Alaska Fisheries Science Center. REMA model equations. A vignette of the R package rema, "
    "github.com/afsc-assessments/rema."
)
DIAGNOSTICS = (
    "Geweke, J. 1992. Evaluating the accuracy of sampling-based approaches to the calculation of "
    "posterior moments. Pages 169–193 in Bayesian Statistics. Clarendon Press, Oxford.",
    "Heidelberger, P. and P. D. Welch. 1983. Simulation run length control in the presence of an "
    "initial transient. Operations Research 31:1109–1144.",
    "Hurtado-Ferro, F. and others. 2015. Looking in the rear-view mirror: bias and retrospective "
    "patterns in integrated, age-structured stock assessment models. ICES Journal of Marine "
    "Science 72.",
    "Kell, L. T., A. Kimoto and T. Kitakado. 2016. Evaluation of the prediction skill of stock "
    "assessment using hindcasting. Fisheries Research 183:119–127.",
    SEDAR_87,
)
