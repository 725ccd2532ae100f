"""Runs pmcxcl in a process of its own, since it needs its own environment: JOB.npz in, RESULT.npz out."""

import sys
import time

import numpy as np
import pmcxcl

_WIDTH, _THICKNESS = 200, 2  # in voxels; it needs two through a slab


def _run(job: np.lib.npyio.NpzFile, photons: int) -> tuple[float, np.ndarray]:
    extinction, albedo = job["depth"] / _THICKNESS, job["albedo"]
    start_s = time.process_time()
    exits = pmcxcl.run(
        nphoton=photons,
        vol=np.ones((_WIDTH, _WIDTH, _THICKNESS), np.uint8),
        prop=np.array([[0, 0, 1, 1], [extinction * (1 - albedo), extinction * albedo, job["asymmetry"], 1]]),
        srcpos=[_WIDTH / 2, _WIDTH / 2, 0],
        srcdir=[0, 0, 1],
        issrcfrom0=1,
        tstart=0,
        tend=1e-7,
        tstep=1e-7,
        isreflect=0,
        bc="ccacca001001",  # wrap around sideways, and record what leaves through either face
        issavedet=1,
        savedetflag="spxv",
        maxdetphoton=photons,
        issave2pt=0,
        seed=1,
        **({"invcdf": job["cosines"]} if "cosines" in job else {}),
    )["detp"]
    return time.process_time() - start_s, exits


def main() -> None:
    job = np.load(sys.argv[1])
    _run(job, 1000)
    set_up_s, _ = _run(job, 1000)
    seconds, (collisions, path, x, y, _, _, _, uz) = _run(job, int(job["photons"]))
    np.savez(
        sys.argv[2],
        seconds=seconds - set_up_s,
        collisions=np.ascontiguousarray(collisions).view(np.uint32),
        weight=np.exp(-job["depth"] * (1 - job["albedo"]) * path.astype(float) / _THICKNESS),
        path_in_lengths=path / _THICKNESS,
        radius_in_lengths=np.hypot(x - _WIDTH / 2, y - _WIDTH / 2) / _THICKNESS,
        uz=uz,
    )


main()
