"""The pages, and what their scripts ask for."""

import io
import json
import shutil
import time
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import FileResponse, HTMLResponse, JSONResponse, Response
from starlette.routing import Route

from simbench import __version__
from simbench.errors import InputError
from simbench.files import MAX_SHEET_MEGABYTES
from simbench.store.manifest import MANIFEST
from simbench.store.named_files import WRITTEN
from simbench.web import screens
from simbench.web.workers import QUICK_SLOTS, Jobs
from simbench.web.workspace import (
    PAGE,
    ChangedElsewhere,
    NotFound,
    Study,
    Workspace,
    changed_at,
)

STATIC = Path(__file__).with_name("static")
# Windows may have other types for these in its registry, and a browser would then refuse them.
TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml", ".png": "image/png"}
KEPT_SLOTS = ("answer", "advice")  # their last answers are shown again after a reload
TASKS = ("answer", "compare", "sketch", "sheet", "run_sheet", "advise")
MOST_JSON_MEGABYTES = 5
POLL = 1.5  # seconds that a request waits for news of a job
# A report may be shown, but can neither run a script nor fetch anything.
SANDBOX = "sandbox; default-src 'none'; style-src 'unsafe-inline'; img-src data:"

_TEMPLATES = Environment(loader=PackageLoader("simbench.web"), autoescape=True, trim_blocks=True)


def _page(template: str, status: int = 200, **values: Any) -> HTMLResponse:
    common = {"screens": screens.screens(), "version": __version__}
    return HTMLResponse(_TEMPLATES.get_template(template).render(**common, **values), status)


async def _body(request: Request, most_megabytes: int) -> bytes:
    too_large = InputError(f"is larger than the limit of {most_megabytes} MB", "Give less data")
    if int(request.headers.get("content-length", 0)) > most_megabytes * 1_000_000:
        raise too_large
    content = bytearray()
    async for chunk in request.stream():
        content += chunk
        if len(content) > most_megabytes * 1_000_000:
            raise too_large
    return bytes(content)


async def _json(request: Request) -> dict[str, Any]:
    try:
        return dict(json.loads(await _body(request, MOST_JSON_MEGABYTES)))
    except (ValueError, TypeError, RecursionError):
        raise HTTPException(400) from None


@dataclass(frozen=True)
class Routes:
    workspace: Workspace
    jobs: Jobs

    def _study(self, request: Request) -> Study:
        return self.workspace.study(request.path_params["study"])

    def _with_form(self, request: Request) -> tuple[Study, dict[str, Any]]:
        study = self._study(request)
        if (form := study.recalled("form")).get("screen") not in screens.screens():
            raise NotFound(study.name)
        return study, form

    def home(self, request: Request) -> Response:
        rows = []
        for study in self.workspace.studies():
            form = study.recalled("form")
            changed = time.strftime("%Y-%m-%d %H:%M", time.localtime(changed_at(study)))
            is_result = all((study.folder / name).is_file() for name in (MANIFEST, "report.html"))
            if is_result or (form.get("screen") in screens.screens() and not _is_untouched(study)):
                rows.append({"name": study.name, "form": form, "changed": changed})
        return _page("home.html.jinja", work=rows, folder=self.workspace.folder)

    def screen(self, request: Request) -> Response:
        study, form = self._with_form(request)
        screen = screens.screens()[form["screen"]]
        start = {
            "study": study.name,
            "form": form,
            "screen": screen,
            "terms": screens.terms(),
            "roles": screens.roles(),
            "labels": screens.labels(form["screen"]),
            "kept": {slot: study.recalled(slot) for slot in KEPT_SLOTS},
            "under_way": {job.slot: job.number for job in self.jobs.under_way(study.folder)},
        }
        values = {"kind": form["screen"], "screen": screen, "folder": study.folder}
        return _page("screen.html.jinja", start=start, **values)

    def static(self, request: Request) -> Response:
        path = Study(STATIC).file(request.path_params["name"])
        return FileResponse(path, media_type=TYPES[path.suffix])

    async def new_study(self, request: Request) -> Response:
        """With an example; or with `fields` and the `files` of the study that it comes `from`."""
        asked = await _json(request)
        if (screen := asked.get("screen")) not in screens.screens():
            raise NotFound(screen)
        if "from" not in asked:
            for study in self.workspace.studies():
                if study.recalled("form").get("screen") == screen and _is_untouched(study):
                    return JSONResponse({"study": study.name})
        origin = self.workspace.study(str(asked["from"])) if "from" in asked else None
        files = {name: origin.file(file) for name, file in asked.get("files", {}).items() if origin}
        study = self.workspace.new_study(screen)
        form = screens.fill_with_example(study, screen)
        form["fields"] |= asked.get("fields", {})
        for name, path in files.items():
            form["fields"][name] = study.add(path.name, path.read_bytes())
        study.remember("form", form | {"revision": int(origin is not None)})
        return JSONResponse({"study": study.name})

    async def form(self, request: Request) -> Response:
        study, saved = self._with_form(request)
        if request.method == "GET":
            return JSONResponse(saved)
        form = await _json(request)
        try:
            return JSONResponse({"study": study.name, "revision": study.save_form(form)})
        except ChangedElsewhere:  # neither tab's typing is lost: this one goes on in a copy
            copy = self.workspace.new_study(saved["screen"])
            await run_in_threadpool(_copy, study, copy)
            revision = copy.save_form(form | {"revision": copy.recalled("form")["revision"]})
            return JSONResponse({"study": copy.name, "revision": revision})

    async def upload(self, request: Request) -> Response:
        study, _ = self._with_form(request)
        name, content = (
            request.query_params.get("name", ""),
            await _body(request, MAX_SHEET_MEGABYTES),
        )
        return JSONResponse({"file": await run_in_threadpool(study.add, name, content)})

    def download(self, request: Request) -> Response:
        path = self._study(request).file(request.path_params["name"])
        is_shown = path.suffix in (".html", ".png") and "download" not in request.query_params
        return FileResponse(
            path,
            headers={"content-security-policy": SANDBOX},
            media_type=TYPES.get(path.suffix),
            filename=path.name,
            content_disposition_type="inline" if is_shown else "attachment",
        )

    def archive(self, request: Request) -> Response:
        """The study's inputs and results, so that its command can be run anywhere."""
        study, content = self._study(request), io.BytesIO()
        with zipfile.ZipFile(
            content, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False
        ) as archive:
            for name in study.files():
                archive.write(study.file(name), f"{study.name}/{name}")
            if (record := study.folder / WRITTEN).is_file() and not record.is_symlink():
                archive.write(record, f"{study.name}/{WRITTEN}")  # lets the command write again
        return Response(content.getvalue(), media_type="application/zip")

    async def start_job(self, request: Request) -> Response:
        (study, _), asked = self._with_form(request), await _json(request)
        slot = asked.get("slot")
        if slot not in (*QUICK_SLOTS, *KEPT_SLOTS) or asked.get("task") not in TASKS:
            raise HTTPException(400)
        asked = {name: x for name, x in asked.items() if name not in ("folder", "number", "cancel")}

        def keep(answer: dict[str, Any]) -> None:
            if slot in KEPT_SLOTS:
                study.remember(slot, {"request": asked, "answer": answer})

        return JSONResponse({"job": self.jobs.start(study.folder, slot, asked, keep).number})

    def job(self, request: Request) -> Response:
        if (job := self.jobs.find(request.path_params["number"])) is None:
            raise NotFound("job")
        if request.method == "DELETE":
            self.jobs.cancel(job, is_replaced="replaced" in request.query_params)
            return JSONResponse(job.status)
        seen = request.query_params.get("after", "")
        status = job.status_after(int(seen) if seen.isdecimal() else -1, POLL)
        return JSONResponse(status | {"request": job.request})


def _is_untouched(study: Study) -> bool:
    """Whether it is still the example, which need not be listed and can be offered again."""
    has_results = any(path.is_dir() and path.name != PAGE for path in study.folder.iterdir())
    return study.recalled("form").get("revision") == 0 and not has_results


def _copy(study: Study, copy: Study) -> None:
    shutil.copytree(study.folder, copy.folder, symlinks=True, dirs_exist_ok=True)


def _refused(request: Request, error: Exception) -> Response:
    if isinstance(error, InputError):
        return JSONResponse({"error": {"cause": error.cause, "remedy": error.remedy}}, 422)
    if isinstance(error, OSError):
        return JSONResponse({"error": {"cause": f"the folder cannot be used: {error}"}}, 500)
    if request.url.path.startswith("/api/"):
        return JSONResponse({"error": {"cause": "that is no longer in the folder"}}, 404)
    return _page("missing.html.jinja", 404)


def site(workspace: Workspace, jobs: Jobs) -> Starlette:
    routes = Routes(workspace, jobs)
    return Starlette(
        routes=[
            Route("/", routes.home),
            Route("/static/{name}", routes.static),
            Route("/work/{study}", routes.screen),
            Route("/work/{study}/all.zip", routes.archive),
            Route("/work/{study}/files/{name:path}", routes.download),
            Route("/api/work", routes.new_study, methods=["POST"]),
            Route("/api/work/{study}/form", routes.form, methods=["GET", "PUT"]),
            Route("/api/work/{study}/files", routes.upload, methods=["POST"]),
            Route("/api/work/{study}/jobs", routes.start_job, methods=["POST"]),
            Route("/api/jobs/{number:int}", routes.job, methods=["GET", "DELETE"]),
        ],
        exception_handlers=dict.fromkeys((InputError, NotFound, OSError, 404), _refused),
    )
