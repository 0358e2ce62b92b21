import io
import json
import re

import pytest

from encobs.scenario.files import compact_json
from encobs.scenario.model import Scenario
from encobs.web.server import create_app
from encobs.web.settings import ServerSettings
from encobs.web.shared.editing.editor import BUG
from tests.support.waiting import until

# The span around a quantity, so that its sentence reads as one text.
_UNBROKEN = re.compile(r'", \{"props": \{"children": "([^"]*)", "className": "whole"\}[^{}]*\}, "')


@pytest.fixture(scope="session")
def app(tmp_path_factory):
    return create_app(ServerSettings(cache_dir=str(tmp_path_factory.mktemp("cache")), workers=1))


class Browser:
    """Speaks to the app as its pages do, with no browser."""

    def __init__(self, app):
        self.http = app.server.test_client()
        self._callbacks = self.http.get("/_dash-dependencies").json

    def act(self, action, scenario=None, files=(), **args):
        text = compact_json(scenario) if isinstance(scenario, Scenario) else scenario
        data = message = json.dumps({"scenario": text, "args": args})
        if files:
            data = {"message": message, "files": [(io.BytesIO(d), name) for name, d in files]}
        reply = self.http.post(f"/api/actions/{action}", data=data).json
        if reply.get("scenario"):
            reply["after"] = Scenario.from_dict(json.loads(reply["scenario"]))
        return reply

    def job(self, kind, scenario, **options):
        message = {"kind": kind, "scenario": compact_json(scenario), "options": options}
        path = f"/api/jobs/{self.http.post('/api/jobs', json=message).json['token']}"
        until(lambda: self.http.get(path).json["state"] not in ("queued", "running"))
        return self.http.get(path).json

    def _call(self, target, given):
        spec = next(c for c in self._callbacks if f".{target}." in f".{c['output']}")
        named = spec["output"].strip(".").split("...")
        outputs = [dict(zip(("id", "property"), name.split("."), strict=True)) for name in named]
        message = {"output": spec["output"], "changedPropIds": []}
        message["outputs"] = outputs if len(outputs) > 1 else outputs[0]
        for part in ("inputs", "state"):
            message[part] = [entry | {"value": given.get(entry["id"])} for entry in spec[part]]
        response = self.http.post("/_dash-update-component", json=message)
        assert response.status_code in (200, 204)
        return response.json if response.data else None

    def draw(self, target, scenario=None, **values):
        """The reply of the callback that fills `target`, as JSON text. Inputs go by their id, and a
        job's result by the job's name."""
        text = compact_json(scenario) if scenario else ""
        given = {"scenario": text, "settled": text, "selected-attack": 0, "detail": "bits"}
        given |= {
            name.replace("_", "-").replace("-job", "-job-result"): v for name, v in values.items()
        }
        return _UNBROKEN.sub(r"\1", json.dumps(self._call(target, given), ensure_ascii=False))

    def edit(self, handler, scenario=None, *values, **desk):
        """A control's `@edit` callback. The reply gains `after` and `problem`."""
        desk["text"] = compact_json(scenario) if scenario else ""
        request = {"number": 1, "handler": handler, "values": values, "desk": desk}
        reply = self._call("edit-reply", {"edit-request": request})["response"]["edit-reply"][
            "data"
        ]
        reply["after"] = (
            Scenario.from_dict(json.loads(reply["scenario"])) if reply["scenario"] else scenario
        )
        failed = reply["toast"]["text"] if reply["toast"]["status"] == "fail" else ""
        reply["problem"] = " ".join([failed, *reply["form"]["errors"].values()]).strip()
        assert BUG not in reply["problem"]
        return reply


@pytest.fixture
def browser(app):
    return Browser(app)
