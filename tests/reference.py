"""The reference cases, as models and as parsed files."""

import dataclasses
import functools
import json

import pandas as pd
from scipy import sparse

import fastnaomi
from shared_data import CASES


@functools.cache
def reference(case):
    return json.loads((CASES / case / "reference.json").read_text())


@functools.cache
def model_from_files(case):
    return fastnaomi.Naomi.from_options(CASES / case / "options.json")


@functools.cache
def model_with_reference_icar(case):
    frame = model_from_files(case).frame
    table = pd.read_csv(CASES / case / "scaled_icar.csv")
    index = {area: i for i, area in enumerate(frame.districts)}
    rows, columns = table["area_id"].map(index), table["other_area_id"].map(index)
    half = sparse.coo_array((table["value"], (rows, columns)), shape=frame.icar.shape)
    icar = (half + half.T - sparse.diags_array(half.diagonal())).tocsr()
    return fastnaomi.Naomi(dataclasses.replace(frame, icar=icar))
