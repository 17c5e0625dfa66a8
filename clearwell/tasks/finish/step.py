"""Ends a run, whether it went well or not. People are told first, and nothing else is allowed to prevent that."""

from contextlib import suppress

from clearwell.alerting.attention import Review
from clearwell.alerting.messages import about_problems
from clearwell.config.settings import Recipient
from clearwell.report.page import write_report
from clearwell.support.durations import DAY, format_time
from clearwell.tasks.finish import actions, delivery, notify
from clearwell.tasks.finish.coverage import refresh_coverage
from clearwell.tasks.finish.review import review_alarms
from clearwell.tasks.jobs import reason_of
from clearwell.tasks.run import CHANGE, Run
from clearwell.tasks.track_status import notes_on_models
from clearwell.warehouse import discoveries, kpis, overview, runs
from clearwell.warehouse.connection import publish

_NOTES_KEPT = 500


def finish(run: Run) -> None:
    """Brings incidents up to date, tells people, writes the report, publishes, and calls the heartbeat."""
    with run.stage("incidents"):
        with run.surviving("Applying operators' actions"):
            actions.apply_waiting(run.project, run.warehouse)
        review = review_alarms(run.warehouse, run.settings)
        run.counts["Scoring open incidents"] = len(review.needs_attention())
        if run.rescored:
            with run.warehouse.transaction():
                discoveries.mark_scored(run.warehouse, run.as_of)
    with run.stage("notify"):
        alerted = notify.announce_alarms(run, review)
    _sum_up(run, review)
    with run.stage("notify"):
        _tell(run, alerted)
    _close(run, "partial" if run.problems else "done")
    run.finished = True
    if (
        run.settings.heartbeat
        and run.rescored
        and run.flow != CHANGE
        and not run.problems
        and (fault := delivery.beat(run.settings.heartbeat))
    ):
        run.notes.append(f"The heartbeat was not called: {fault}.")
        _close(run, "done")


def fail(run: Run, error: Exception) -> None:
    """Tells people that the run failed, and of the alarms that it did find; then publishes what it can."""
    run.problems.insert(0, reason_of(error))
    title, review = f"Clearwell's {run.flow} run failed", None
    with suppress(Exception):
        review = review_alarms(run.warehouse, run.settings)
        notify.announce_alarms(run, review)
    try:
        notify.announce_problems(run, title, run.problems, (run.run_id, "failed"), run.settings.notify)
        _deliver(run)
    except Exception:  # The warehouse may be what failed, and people must still hear of it.
        with suppress(Exception):
            delivery.send_now(list(run.settings.notify), about_problems(title, run.problems))
    with suppress(Exception):
        if review:
            _sum_up(run, review)
    with suppress(Exception):
        _close(run, "failed")


def announce_cut_off(run: Run) -> None:
    """Tells people at once that the last run was killed, with what it had found, in case this one is killed too."""
    text = "The run before this one was cut off, by a kill, a restart or a lack of memory. This one finishes its work."
    run.notes.append(text)
    with run.surviving("Announcing the run that was cut off"):
        # Once a day, for as long as no run finishes.
        occasion = "cut off", runs.last_finished(run.warehouse), run.as_of // DAY
        notify.announce_problems(
            run, "Clearwell's last run was cut off", [text], occasion, run.settings.notify
        )
        notify.announce_alarms(run, review_alarms(run.warehouse, run.settings))
        for recipient in run.settings.notify:
            _deliver_to(run, recipient)


def _sum_up(run: Run, review: Review) -> None:
    with run.stage("coverage"), run.surviving("Working out the coverage"):
        run.problems += refresh_coverage(run.warehouse, run.settings, review, run.as_of, run.fleet)
        run.notes += overview.lifted_thresholds(run.warehouse) + notes_on_models(run.warehouse, run.settings)
    with run.stage("kpis"), run.surviving("Working out the alarms' KPIs"), run.warehouse.transaction():
        kpis.refresh_alarm_kpis(run.warehouse)
    if run.settings.as_of:
        run.notes.append(
            f"`as_of` in clearwell.yaml stops the clock: silence is judged as of {format_time(run.as_of)}."
        )
    if not run.settings.notify:
        run.notes.append("There is nobody under `notify` in clearwell.yaml, so no alarm is sent to anyone.")


def _tell(run: Run, alerted: set[str]) -> None:
    """Announces the problems that the last such run didn't have, and delivers all that is waiting."""
    title = f"Clearwell's {run.flow} run was done only in part"
    earlier = set(runs.earlier_problems(run.warehouse, run.flow))
    new = [problem for problem in run.problems if problem not in earlier]
    for recipient in run.settings.notify:
        own = [problem for problem in new if recipient.name not in alerted or problem not in run.also_alarms]
        notify.announce_problems(run, title, own, run.run_id, [recipient])
    unreached = _deliver(run)
    if new := [problem for problem in unreached.values() if problem not in earlier]:
        others = [recipient for recipient in run.settings.notify if recipient.name not in unreached]
        notify.announce_problems(run, title, new, (run.run_id, "delivery"), others)
        for recipient in others:
            _deliver_to(run, recipient)


def _deliver_to(run: Run, recipient: Recipient) -> delivery.Delivery:
    done = delivery.deliver(run.warehouse, recipient, run.console_address)
    run.counts["Notifications sent"] += len(done.sent)
    return done


def _deliver(run: Run) -> dict[str, str]:
    """Delivers what is waiting. Returns the problem with each recipient that has one, by name."""
    unreached, unsent = {}, False
    for recipient in run.settings.notify:
        done = _deliver_to(run, recipient)
        run.counts["Notifications waiting"] += len(done.unsent)
        if done.unsent:
            unsent = True
            unreached[recipient.name] = (
                f"Notifications to {recipient.name} are kept for the next run: {done.fault}."
            )
        if done.given_up:
            titles = "; ".join(one.message.title for one in done.given_up)
            run.problems.append(
                f"{recipient.name} keeps refusing these messages, which are now given up: {titles}."
            )
        if run.rescored and not done.unsent and not recipient.resolved():
            unreached[recipient.name] = (
                f"{recipient.name} can't be told of anything: {recipient.url_env} is not set."
            )
    with suppress(OSError):
        if unsent:
            run.project.unsent_mark.touch()
        else:
            run.project.unsent_mark.unlink(missing_ok=True)
    run.problems += unreached.values()
    return unreached


def _close(run: Run, status: str) -> None:
    def record() -> None:
        notes = list(dict.fromkeys(run.notes))[:_NOTES_KEPT]
        runs.end_run(run.warehouse, run.run_id, status, run.summary(), run.problems, notes, run.seconds)

    record()
    try:
        with run.stage("report"):
            write_report(run.warehouse, run.project.report, run.settings.timezone)
    except Exception:
        # The page is stale, and the caller will say so. The tables needn't be.
        if status != "failed":
            raise
    record()
    with run.stage("publish"):
        publish(run.warehouse, run.project.private, run.project.published)
