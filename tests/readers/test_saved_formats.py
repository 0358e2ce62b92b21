"""MATLAB's objects, live scripts, Parquet, TDMS and DataFrames, each written by its own library."""

import io
import zipfile

import control
import h5py
import nptdms
import numpy as np
import pandas as pd
import pytest
from matio import save_to_mat
from matio.utils.matclass import MatlabOpaque

import encobs
from encobs.common.errors import InputError
from encobs.readers import (
    ColumnMap,
    extract_log,
    read_model,
    read_table,
    sampling_time,
    table_of_frame,
    time_column,
)
from encobs.readers.common import apart

pytestmark = [pytest.mark.processes, pytest.mark.filterwarnings("ignore::UserWarning")]
A, B, C = np.array([[0, 1], [-2, -3.0]]), np.array([[0], [1.0]]), np.array([[1.0, 0]])
TIMES = np.arange(200) / 10
VALUES = np.random.default_rng(0).normal(size=(200, 2)).round(3)
FRAME = pd.DataFrame(VALUES, pd.to_timedelta(TIMES, "s"), ["level", "flow"])


@pytest.fixture
def saved(tmp_path):
    def save(version="v7", **variables):
        save_to_mat(path := tmp_path / "saved.mat", variables, version)
        return path.read_bytes()

    return save


def opaque(classname, **properties):
    wrapped = {
        name: np.atleast_2d(v)
        if isinstance(v, float | bool)
        else np.array([v])
        if isinstance(v, str)
        else v
        for name, v in properties.items()
    }
    return MatlabOpaque(wrapped, classname)


def cell(*items):
    array = np.empty((len(items), 1), object)
    array[:, 0] = [np.array([i]) if isinstance(i, str) else np.atleast_2d(i) for i in items]
    return array


def struct(**fields):
    array = np.empty((1, 1), [(name, object) for name in fields])
    array[0, 0] = tuple(np.atleast_2d(v) if isinstance(v, float) else v for v in fields.values())
    return array


def lti(kind="ss", Ts=0.0, unit="", delay=None, **data):
    data = data or {"a": A, "b": B, "c": C, "d": 0.0, "e": np.zeros((0, 0))}
    delays = struct(**{"Input": 0.0, "Output": 0.0} | (delay or {}))
    inner = opaque(f"ltipack.{kind}data", Ts=Ts, Delay=delays, **data)
    return opaque(kind, Data_=inner, TimeUnit_=unit or np.zeros((0, 0)), OutputName_=cell("level"))


def series(times, values, name="unnamed", unit="seconds"):
    clock = opaque("tsdata.timemetadata", Units=unit, Time_=times[:, None])
    return opaque("timeseries", Name=name, TimeInfo=clock, Data_=values.reshape(len(times), -1))


def log_of(table, Ts=0.1):
    table = read_table("log", table) if isinstance(table, bytes) else table
    time = time_column(table)
    signals = tuple(name for name in table.columns if name != time)
    return signals, extract_log(table, ColumnMap(time, (), signals), Ts)


def test_an_ss_keeps_its_time_its_names_and_its_delay(saved):
    model = read_model([("a.mat", saved("v7.3", rig=lti(Ts=0.5, delay={"Input": 3.0})))])
    assert (model.A.tolist(), model.B.tolist()) == (A.tolist(), B.tolist())
    assert (model.time, model.Ts, model.delay, model.sensor_names) == (
        "discrete",
        0.5,
        3,
        ("level",),
    )
    model = read_model([("a.mat", saved(rig=lti(unit="minutes", delay={"Output": 0.5})))])
    assert (model.time, model.delay) == ("continuous", 30) and np.allclose(model.A, A / 60)
    with pytest.raises(InputError, match="InternalDelay"):
        read_model([("a.mat", saved(rig=lti(delay={"Internal": 1.0})))])


@pytest.mark.parametrize(
    "G",
    [
        lti("tf", num=cell([0, 2.0, 8]), den=cell([1.0, 2, 5])),
        lti("zpk", z=cell(-4.0), p=cell([[-1 + 2j], [-1 - 2j]]), k=2.0),
    ],
    ids=["tf", "zpk"],
)
def test_a_transfer_function(saved, G):
    model = read_model([("a.mat", saved(G=G))])
    assert control.ss(model.A, model.B, model.C, model.D)(1) == pytest.approx(10 / 8)
    assert model.time == "continuous"


def test_series_at_two_rates_in_simulink_s_output_share_one_clock(saved):
    slow = opaque(
        "Simulink.SimulationData.Signal", Name="flow", Values=series(TIMES[::2], VALUES[::2, 1])
    )
    elements = np.array([[slow]], object)
    logged = opaque("Simulink.SimulationData.Dataset", Storage_=struct(Elements=elements))
    level = series(TIMES / 60, VALUES[:, 0], unit="minutes")
    data = struct(level=level, logsout=logged, tout=TIMES[:, None], pump=VALUES[:, :1])
    signals, log = log_of(saved(out=opaque("Simulink.SimulationOutput", Data=data), A=A))
    assert signals == ("level", "flow", "pump") and log.values[::2, :2] == pytest.approx(
        VALUES[::2]
    )
    assert log.missing.sum(axis=0).tolist() == [0, 100, 0]


def test_a_solver_s_long_steps_are_no_gaps_and_a_logger_s_are(saved):
    steps = np.r_[1e-9, 1e-5, 1e-4, 1e-3, np.full(300, 0.013), np.full(20, 0.31)]
    times = np.append(0, steps.cumsum())
    text = "time,ramp\n" + "\n".join(f"{t!r},{2 * t!r}" for t in times.tolist())
    for data in (saved(ramp=series(times, 2 * times)), text.encode()):
        table = read_table("log", data)
        assert sampling_time(table, ColumnMap(time_column(table), (), ("ramp",))) == 0.01
        log = log_of(table, 0.01)[1]
        assert log.values[:, 0] == pytest.approx(0.02 * np.arange(1011))
        assert not (log.filled or log.restarts or log.missing.any())
    kept = np.r_[:80, 120:200]
    assert log_of(saved(y=series(TIMES[kept], VALUES[kept])))[1].restarts == (80,)


def test_a_timetable_is_a_log_unless_plain_arrays_are(saved):
    signals, log = log_of(saved(run=FRAME))
    assert signals == ("level", "flow") and log.values.tolist() == VALUES.tolist()
    assert log_of(saved(run=FRAME, t=TIMES, y=VALUES))[0] == ("y1", "y2")


def test_an_object_s_file_cannot_lead_to_another_file(saved, tmp_path):
    (tmp_path / "other.mat").write_bytes(saved("v7.3", secret=A))
    with h5py.File(stream := io.BytesIO(saved("v7.3", rig=lti())), "r+") as file:
        file["secret"] = h5py.ExternalLink(str(tmp_path / "other.mat"), "secret")
    with pytest.raises(InputError, match="ssdata"):
        read_model([("a.mat", stream.getvalue())])


def tdms(*channels):
    with nptdms.TdmsWriter(stream := io.BytesIO()) as writer:
        writer.write_segment([nptdms.ChannelObject(*channel) for channel in channels])
    return stream.getvalue()


def test_tdms_waveforms_meet_on_their_clock_and_other_groups_stay_apart():
    start = {"wf_start_time": np.datetime64("2026-03-01T08:00:00"), "wf_start_offset": 0.0}
    fast = "a", "level", VALUES[:, 0], start | {"wf_increment": 0.1, "unit_string": "m"}
    slow = "b", "flow", VALUES[::2, 1], start | {"wf_increment": 0.2}
    signals, log = log_of(tdms(fast, slow))
    assert signals == ("level (m)", "flow") and log.values[::2].tolist() == VALUES[::2].tolist()
    assert log.dial.origin == pd.Timestamp("2026-03-01T08:00:00Z").timestamp()
    with pytest.raises(InputError, match="both hold data"):
        read_table("log", tdms(fast[:3], slow[:3]))


def test_parquet_and_a_frame_agree_with_their_values():
    frame = FRAME.astype("float32").assign(open=VALUES[:, 0] > 0)
    frame.iloc[5, 0] = np.nan
    dated = frame.set_axis(pd.Timestamp("2026-03-29T01:59:50", tz="Europe/Oslo") + frame.index)
    for table in (frame.to_parquet(), table_of_frame(dated)):
        signals, log = log_of(table)
        assert signals == ("level", "flow", "open") and np.argwhere(log.missing).tolist() == [
            [5, 0]
        ]
        assert log.values[6:].tolist() == np.c_[VALUES, VALUES[:, 0] > 0][6:].tolist()
    assert table_of_frame(pd.DataFrame(VALUES)).columns == ("column 0", "column 1")


def test_the_api_takes_frames():
    scenario = encobs.fit(FRAME)
    assert (scenario.plant.Ts, scenario.plant.sensors) == (0.1, ["level", "flow"])
    assert encobs.with_recording(scenario, FRAME[:150]).steps == 150
    with pytest.raises(InputError, match="path or a pandas DataFrame"):
        encobs.with_recording(scenario, VALUES)


def test_a_damaged_or_huge_table_is_refused():
    huge = pd.DataFrame(np.zeros((10**6, 7), "int8")).to_parquet()
    for data, reason in ((FRAME.to_parquet()[:-9], "damaged"), (huge, "1000000×7")):
        with pytest.raises(InputError, match=reason):
            read_table("log", data)


def test_a_missing_extra_is_named_with_its_command(saved, monkeypatch):
    monkeypatch.setattr(apart, "find_spec", lambda _: None)
    logs = {
        "parquet": FRAME.to_parquet(),
        "tdms": tdms(("a", "y", TIMES)),
        "matlab": saved(y=FRAME),
    }
    for extra, data in logs.items():
        with pytest.raises(InputError, match=rf"pip install '\.\[{extra}\]'"):
            read_table("log", data)
    with pytest.raises(InputError, match=r"pip install '\.\[matlab\]'.*ssdata"):
        read_model([("a.mat", saved(rig=lti()))])
    assert read_model([("a.mat", saved(rig=lti(), A=A))]).A.tolist() == A.tolist()


def test_a_live_script_s_code_is_read_and_its_prose_is_not():
    def paragraph(style, text):
        run = f"<w:r><w:t><![CDATA[{text}]]></w:t></w:r>"
        return f'<w:p><w:pPr><w:pStyle w:val="{style}"/></w:pPr>{run}</w:p>'

    doubled = paragraph("code", "A = 2*A;")
    body = paragraph("code", "A = [0 1;\n-2 -3] / 2;") + paragraph("text", "A = 9")
    body += "".join(f"<mc:{part}>{doubled}</mc:{part}>" for part in ("Choice", "Fallback"))
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        document = f'<w:document xmlns:w="w" xmlns:mc="mc"><w:body>{body}</w:body></w:document>'
        archive.writestr("matlab/document.xml", document)
    assert read_model([("rig.mlx", stream.getvalue())]).A.tolist() == A.tolist()
