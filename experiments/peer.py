"""The same fit by surpyval, an independent implementation, for staircases with instant rises."""

import numpy as np


def surpyval_rows(sample, replicate):
    """(specimen, start, stop, censored, ln(V / V0)), one row for each specimen and step."""
    rows = []
    for path, own in zip(sample.paths, sample.protocol.slices, strict=True):
        for specimen in range(own.start, own.stop):
            time, failed = sample.time[replicate, specimen], sample.failed[replicate, specimen]
            last = int(path.locate(time))
            for k in range(last + 1):
                log_stress = np.log(path.first[k] / sample.request.at.stress)
                rows.append(
                    (
                        specimen,
                        path.start[k],
                        min(path.end[k], time),
                        k < last or not failed,
                        log_stress,
                    )
                )
    specimen, start, stop, censored, log_stress = np.array(rows).T
    return specimen.astype(int), start, stop, censored.astype(int), log_stress[:, None]


def surpyval_n(rows):
    from surpyval import WeibullAFT

    return WeibullAFT.fit_tvc(*rows, center=True).params[-1]
