"""One person's review of one valuation: the settings file, the edits on top of it, and their figures."""

import os
import re
import secrets
import shutil
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from ...actuarial.errors import ClosebookError, InputError
from ...flows.review import ReviewDraft
from ...intake.files.encodings import to_utf8
from ...intake.files.sources import locate_files
from ...intake.settings.editing import edit_settings
from ...intake.settings.settings_file import normalise_text, parse_toml
from ...records.audit import login
from ...records.files import move, write_durably
from ...records.workspace import Workspace
from .closing_job import ClosingJob
from .differences import Conflict, Given, find_changes, merge
from .figures import Figures
from .follower import Follower
from .history import History, read_history, write_history
from .reasons import give_reasons

Check = Callable[[Figures], None]


class Review:
    """Its caller lets one request at a time reach it. No method changes anything unless it succeeds."""

    def __init__(self, settings: Path, valuation: date) -> None:
        self.path, self.valuation = settings.absolute(), valuation
        self.workspace = Workspace(self.path.parent)
        self._content, self._stamp = self.path.read_bytes() if self.path.is_file() else b"", self._stamp_trail()
        draft = ReviewDraft.open_anew(self.path, valuation)
        name = re.sub(r"[^\w.-]", "_", f"review-{self.path.stem}-{login()}")
        self._store = self.workspace.root / "drafts" / str(valuation) / f"{name}.json"
        on_disk = _parse(self._content)
        stored = read_history(self._store)
        self._lock = self._take_lock(name)
        self.history = stored or History(on_disk, on_disk)
        self.file_fault = ""
        """Why the settings file, changed meanwhile, cannot be read."""
        self.on_disk: Given = on_disk
        self.job: ClosingJob | None = None
        self.memo: dict[str, Any] = {}
        """What screens remember that is no judgement, such as which rows are ticked."""
        self.follower = Follower()
        self.saved = Figures(draft)
        self._stamp += self._stamp_inputs()
        self._follow_file()

    def close(self) -> None:
        self.follower.stop()
        if self._lock:
            self._lock.release()

    @property
    def is_behind_file(self) -> bool:
        """Whether the settings file has changed under unsaved edits."""
        return bool(self.file_fault) or self.on_disk != self.history.saved

    def is_outdated(self) -> bool:
        """Whether the settings file, an input or the stored closings have changed."""
        return (self._read_file(), self._stamp_trail() + self._stamp_inputs()) != (self._content, self._stamp)

    def refresh(self) -> None:
        if not self.is_outdated():
            return
        self._content, trail = self._read_file(), self._stamp_trail()
        try:
            self.on_disk, self.file_fault = _parse(self._content), ""
        except InputError as error:
            self.file_fault = str(error)
        try:
            self.saved = Figures(ReviewDraft.open_anew(self.path, self.valuation, self.saved.draft))
        except ClosebookError as error:
            self.saved = Figures(self.saved.draft, str(error))
            if self.on_disk != self.history.saved:
                self.file_fault = str(error)
        self._stamp = trail + self._stamp_inputs()
        self._follow_file()

    def apply(self, title: str, given: Given, *checks: Check) -> None:
        """Add a step, unless it would leave a draft that has figures without them, or a check refuses it."""
        history = self.history.add(title, given)
        figures = self._draft(history)
        if not figures.has_figures and not (figures.is_blocked and not self.figures.has_figures):
            raise InputError(figures.describe_fault())
        for check in checks:
            check(figures)
        self._commit(history, figures)

    def step(self, steps: int) -> None:
        """Undo or redo."""
        self._commit(self.history.move_by(steps))

    def discard(self) -> None:
        """Return to the saved settings, in a step that can be undone."""
        if not self.history.is_saved:
            self._commit(self.history.add("Unsaved edits discarded", self.history.saved))

    def list_conflicts(self) -> list[Conflict]:
        return merge(self.history.saved, self.history.given, self.on_disk, prefer_mine=True)[1]

    def take_in_file(self, *, prefer_mine: bool) -> None:
        """Lay the unsaved edits over the changed file."""
        if self.file_fault:
            raise InputError(self.file_fault)
        merged, _ = merge(self.history.saved, self.history.given, self.on_disk, prefer_mine=prefer_mine)
        history = History(self.on_disk, self.on_disk).add("Unsaved edits laid over the changed file", merged)
        figures = self._draft(history)
        if figures.fault and not self.saved.fault:
            raise InputError(
                f"Your edits and the file's do not agree. {figures.describe_fault()} Undo yours, or change the file."
            )
        self._commit(history, figures)

    def render_file(self, reasons: Mapping[str, str]) -> tuple[bytes, bytes]:
        """The settings file, and what Save would make of it."""
        if self.is_behind_file:
            raise InputError(
                f"{self.path.name} has changed meanwhile, so nothing was saved. Take in its changes first."
            )
        changes = find_changes(self.history.saved, give_reasons(self.history.given, reasons))
        return self._content, edit_settings(self._content, changes)

    def save(self, reasons: Mapping[str, str]) -> None:
        if self.job and self.job.is_running:
            raise InputError("A closing is running on the saved settings. Save when it has ended.")
        before, content = self.render_file(reasons)
        given = _parse(content)
        history = replace(self.history.amend(given), saved=given)
        figures = Figures(self.saved.draft.on_settings(given))
        if figures.fault:
            raise InputError(figures.describe_fault())
        self._replace_file(before, content)
        self._content, self.on_disk, self.saved = content, given, figures
        self._commit(history, figures)

    def start_closing(self, reason: str) -> None:
        if not self.history.is_saved or self.is_behind_file:
            raise InputError("A closing runs on the settings file. Save your edits first.")
        if self.job and self.job.is_running:
            raise InputError("The closing is running already.")
        self.job = ClosingJob(self.path, self.valuation, reason, self._store.with_suffix(".log"))

    def _follow_file(self) -> None:
        """With nothing unsaved, the review is whatever the file says."""
        if not self.file_fault and self.on_disk != self.history.saved:
            if self.history.is_saved:
                self.history = History(self.on_disk, self.on_disk)
            elif self.history.given == self.on_disk:
                self.history = replace(self.history, saved=self.on_disk)
        self._show(self._draft(self.history))

    def _draft(self, history: History) -> Figures:
        if history.given == self.on_disk and not self.file_fault:
            return self.saved
        try:
            return Figures(self.saved.draft.on_settings(history.given))
        except ClosebookError as error:
            return Figures(self.saved.draft, str(error))

    def _commit(self, history: History, figures: Figures | None = None) -> None:
        figures = figures or self._draft(history)
        try:
            write_history(self._store, history)
        except OSError as error:
            raise InputError(f"The edit cannot be kept in {self._store.parent} ({error.strerror}).") from None
        self.history = history
        if history.is_saved and self.is_behind_file:
            self._follow_file()
        else:
            self._show(figures)

    def _show(self, figures: Figures) -> None:
        self.figures = figures
        self.revision = secrets.token_hex(8)
        """Changes whenever the draft or what it stands on does, and is never the same in two servers."""
        self.follower.follow(figures)

    def _replace_file(self, before: bytes, content: bytes) -> None:
        target = self.path.resolve()
        unfinished = target.with_name(f".{target.name}.{secrets.token_hex(4)}")
        try:
            if not os.access(target, os.W_OK):
                raise InputError(f"{self.path.name} is read-only, so nothing was saved. Your edits are kept.")
            write_durably(unfinished, content)
            shutil.copymode(target, unfinished)
            if self._read_file() != before:
                raise InputError(f"{self.path.name} has changed meanwhile, so nothing was saved.")
            move(unfinished, target)
        except OSError as error:
            raise InputError(f"{self.path.name} cannot be written ({error.strerror}). Your edits are kept.") from None
        finally:
            with suppress(OSError):
                unfinished.unlink(missing_ok=True)

    def _take_lock(self, name: str) -> FileLock | None:
        if not self.workspace.is_writable:
            return None
        self.workspace.scratch.mkdir(exist_ok=True)
        lock = FileLock(self.workspace.scratch / f"{name}-{self.valuation}.lock", thread_local=False)
        try:
            lock.acquire(timeout=0)
        except Timeout:
            raise InputError(
                f"You have the review of {self.valuation} open already. Use the address that it printed, or stop it."
            ) from None
        return lock

    def _read_file(self) -> bytes:
        try:
            return self.path.read_bytes()
        except OSError:
            return b""

    def _stamp_trail(self) -> tuple[object, ...]:
        return (_stamp_file(self.workspace.head),)

    def _stamp_inputs(self) -> tuple[object, ...]:
        try:
            sources = locate_files(self.saved.settings, self.workspace.root, self.valuation)
        except InputError as error:
            return (str(error),)
        return tuple(_stamp_file(each.path) for own in sources.values() for each in own)


def _stamp_file(path: Path) -> object:
    try:
        found = path.stat()
    except OSError:
        return None
    return path, found.st_size, found.st_mtime_ns


def decode_settings(content: bytes) -> str:
    return normalise_text(to_utf8(content)[0].decode())


def _parse(content: bytes) -> Given:
    return parse_toml(decode_settings(content))
