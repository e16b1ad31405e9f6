"""The searches and the scaling of `critical.between`, run without the workflow."""

import xarray as xr

from pqcore.common.identity import Json
from pqcore.config.loading import Layer, load_study
from pqcore.config.values import model_as_config
from pqcore.datasets.solving import model_function, search_peaks
from pqcore.engine.planning.requested import require_possible
from pqcore.steps.config import config_class
from pqcore.steps.registry import REGISTRY
from pqcore.steps.scaling.of_peaks import METHOD, ScalingOfPeaks
from pqcore.store.files.netcdf import file_attributes


def find_critical_point(model: object, between: object, sizes: object, parameters: object) -> xr.Dataset:
    """See pqcore.critical_point."""
    settings: Json = {"model": model, "parameters": parameters, "critical": {"between": between}}
    # A study needs sizes of its own. Their lines are then among those of the scaling.
    settings |= {"sizes": 32} if sizes is None else {"sizes": sizes, "scaling": {"sizes": sizes}}
    study = load_study([Layer("", settings)], config_class())
    config = study.config
    require_possible(study, REGISTRY)
    with model_function(study) as function:
        found = ScalingOfPeaks(search_peaks(study, function))

    about = {"model": model_as_config(config.model), "between": config.critical.between}
    return found.dataset(config.model is None, file_attributes("Critical point", METHOD, about))
