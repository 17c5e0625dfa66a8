"""Every table, described once. A change here needs a step in `migrations/`."""

from clearwell.warehouse.definitions import relation

TABLES = (
    relation("schema_version", "This schema's version, in one row.", "version INTEGER Rises with each migration."),
    relation("runs", "One row for each run of a flow.", """
        run_id VARCHAR The run's id.
        flow VARCHAR nightly, ingest, retrain or rescore; or change, for a command that changes the record.
        started_at TIMESTAMPTZ When it started.
        finished_at TIMESTAMPTZ When it ended. Null if it was killed.
        as_of TIMESTAMPTZ The time that silence was judged against.
        status VARCHAR running, done, partial (something was refused or failed), failed or interrupted.
        summary VARCHAR What it did.
        problems VARCHAR[] What needs mending.
        stage_seconds JSON How long each stage took.
        version VARCHAR Clearwell's version.
        notes VARCHAR[] What is worth knowing, and needs no mending.
    """),
    relation("files", "One row for each load of a file or query. value_count sums the four counts after it.", """
        file_id VARCHAR The load's id, made from its place and content.
        network
        path VARCHAR The path under inbox/, or database:<name>.
        sha256 VARCHAR The content's checksum.
        bytes BIGINT The file's size.
        status VARCHAR loaded, refused or withdrawn.
        message VARCHAR Why it was refused, or what was assumed in reading it.
        value_count BIGINT The value cells that it held.
        stored BIGINT Values that were new, or replaced an earlier one.
        duplicates BIGINT Values that were already there.
        empty BIGINT Empty cells, and markers such as NaN and -9999.
        quarantined BIGINT Values that were refused.
        revised BIGINT Values that it moved to revisions.
        sites VARCHAR[] The sites that it has values for.
        continues VARCHAR For a file that grew, or a query's result in batches, the file_id of its earlier part.
        next_line INTEGER Where to go on if the file grows.
        last_time TIMESTAMPTZ Its latest value's time. For a database, the watermark.
        reading VARCHAR A digest of its network's settings for it, and of a database's query.
        loaded_at TIMESTAMPTZ When it was first loaded.
        run_id VARCHAR The run that first loaded it, in runs.
        position INTEGER Its place in the order of loads. Null for a refused file.
        kinds VARCHAR[] Whether it has sensor values, lab values or both. Null if that isn't known.
        copy_bytes BIGINT The size of its copy in copies/. Null if it has none.
        reader INTEGER The version of Clearwell's reader that read it. Null before there were copies.
        read_with VARCHAR A digest of the settings that its values depend on.
        fault VARCHAR Why it can't be read with today's settings, and keeps the values that it had.
    """),
    relation("changes", "The audit trail of the record: one row for each withdrawal, renaming or retirement.", """
        change_id INTEGER The change's number, for `clearwell changes undo`.
        action VARCHAR withdraw, rename, merge or retire.
        network
        site VARCHAR The site, as it was named then. Null for a withdrawal.
        signal VARCHAR The signal, as it was named then. Null unless the change is to one signal.
        new_name VARCHAR The site's or signal's new name.
        path VARCHAR The withdrawn file.
        file_ids VARCHAR[] The withdrawn loads, in files.
        after_load INTEGER The position of the latest load at the time.
        changed_by VARCHAR Who did it.
        changed_at TIMESTAMPTZ When.
        note VARCHAR Their note.
        undone_by VARCHAR Who undid it.
        undone_at TIMESTAMPTZ When it was undone. Null while it is in force.
    """),
    relation("internal.kept_values", "What each load gave that can't be read again. It stands in for a copy.", """
        file_id
        site
        signal
        parameter
        kind
        time
        value
        unit
        censored
        sample
        part VARCHAR The sheet, or the member of the archive.
        line
        text VARCHAR A refused value, as it was written.
        reason VARCHAR Why it was refused. Null for a stored value.
    """),
    relation("sites", "One row for each site.", """
        network
        site
        timezone VARCHAR The zone that its days are counted in.
    """),
    relation("signals", "One row for each column or tag at a site.", """
        signal_id INTEGER The signal's id.
        network
        site
        kind
        signal
        parameter
        unit
        first_time TIMESTAMPTZ A sensor's first reading.
        interval_seconds INTEGER A sensor's usual time between readings, from its first ones.
        phase_seconds INTEGER How long after a multiple of the interval it reports.
        regular BOOLEAN False for a sensor that reports on change.
        interval_from TIMESTAMPTZ The last reading that the interval was judged from. Null until there are enough.
        flagged_with VARCHAR A digest of the settings that its flags were set with.
        form VARCHAR total_chlorine or monochloramine, when that is the site's residual and so its chlorine.
    """),
    relation("internal.measurements", "Every current value. Read it through readings and lab_results.", """
        signal_id
        time
        value
        unit
        censored
        flag
        sample
        file_id
        line
    """),
    relation("revisions", "One row for each value that a later one replaced.", """
        signal_id
        time
        value
        unit
        censored
        sample
        file_id
        line
        replaced_by VARCHAR The file_id of the value that replaced it.
    """),
    relation("quarantine", "One row for each refused value.", """
        file_id
        file VARCHAR The path under inbox/.
        part VARCHAR The sheet, or the member of the archive.
        line
        network
        site
        signal
        time
        value VARCHAR The value as it was written, or after conversion if it was impossible.
        reason VARCHAR Why it was refused.
        parameter
    """),
    relation("quality_results", "One row for each Great Expectations result on each load.", """
        run_id
        file_id
        suite VARCHAR sensor or lab for what is possible, export for a changed export, or an analyst's suite's path.
        expectation VARCHAR The expectation's type.
        subject VARCHAR A column, or year or result. For export, the check with its signal, or load for all passes.
        success BOOLEAN Whether it was met. Null until the export suite has judged the load.
        checked BIGINT The values that it applied to.
        unexpected BIGINT The values that failed.
        site VARCHAR The site that it is about. Null for the whole load.
        action VARCHAR What a failure does: quarantine or warn.
        message VARCHAR What was found, for a failure of the export suite or an analyst's.
    """),
    relation("site_limits", "One row for each limit that a site's single results or readings are judged by.", """
        network
        site
        kind
        signal VARCHAR The sensor; or the lab results' parameter, or their signal if it has limits of its own.
        rule VARCHAR maximum or minimum.
        limit_value DOUBLE The limit, in unit.
        unit VARCHAR The unit of the stored values.
        severity VARCHAR What a failure raises: advisory, alert or alarm.
        source VARCHAR Where the limit comes from.
    """),
    relation("undecided_results", "One row for each lab result that could lie on either side of a limit.", """
        network
        site
        signal VARCHAR Its parameter, or its signal if that has limits of its own.
        time
        result VARCHAR The result, in words.
        limit_value DOUBLE The limit that it can't be judged by.
        is_latest BOOLEAN Whether the site has had no later result for it.
    """),
    relation("compliance", "One row for each network or site, rule that spans samples, and period.", """
        network
        site VARCHAR The site. Null for a rule that spans the network.
        standard VARCHAR who, us, eu or uk; or own, for a rule under limits.
        rule VARCHAR The parameter and the kind of rule, such as lead_percentile_90.
        parameter
        period_start DATE The period's first day at the site.
        period_end DATE Its last day.
        value DOUBLE The period's figure, in unit.
        limit_value DOUBLE The most that the rule allows.
        unit VARCHAR The parameter's unit, % or days.
        samples INTEGER The results or readings that the figure is from.
        met BOOLEAN Whether the rule is met, so far. Null if there are too few samples, or they don't decide it.
        complete BOOLEAN Whether the period is over.
        detail VARCHAR The figure and the rule, in words.
        source VARCHAR Where the rule comes from.
    """),
    relation("labels", "One row for each known event or fault in labels/.", """
        network VARCHAR Null for a site of this name in any network.
        site VARCHAR Null for every site.
        start_time TIMESTAMPTZ Its first moment.
        end_time TIMESTAMPTZ Its last moment.
        label VARCHAR real, operational, sensor_fault, false or normal.
        description VARCHAR The label as it was written.
        file VARCHAR The path under labels/.
    """),
    relation("tracks", "One row for each detector at a site, or for each signal where it scores them apart.", """
        track_id INTEGER The track's id.
        network
        site VARCHAR The site. Empty for a model pooled over the network.
        detector
        signal VARCHAR The signal or organism. Empty when all are scored together.
        status VARCHAR scoring, waiting (for enough data to train), failed or off.
        message VARCHAR Why it is waiting or has failed, or a note on its model.
        fault VARCHAR Why its latest scoring failed, if it did.
        scored_through TIMESTAMPTZ Its latest scored step.
        last_score DOUBLE The score at that step.
        trained_on VARCHAR A digest of all that its models depend on.
        scored_on VARCHAR A digest of all that its scores depend on.
        id_seed VARCHAR What its alarms' and models' ids are made from, once it has been renamed.
        skill VARCHAR good, under naive or none, from its latest forward record. Null until there is enough of one.
        drift VARCHAR How its inputs differ from those that its model was trained on. Null if they don't.
        trials_from BIGINT After an upgrade, its points before this stay without trials. In seconds since 1970.
    """),
    relation("models", "One row for each trained version, and each failed attempt.", """
        model_id VARCHAR The model's id, made from its track, its retraining point and its content.
        track_id
        network
        site VARCHAR The site. Empty for a model pooled over the network.
        detector
        signal VARCHAR The signal or organism. Empty when all are scored together.
        pooled BOOLEAN Whether it serves the network's wells that have no model of their own.
        trained_from TIMESTAMPTZ The first data that it was trained on.
        trained_through TIMESTAMPTZ The last data that it was trained on.
        in_service_from TIMESTAMPTZ Its retraining point. It scores nothing earlier.
        status VARCHAR active, retired, rejected (as worse), failed, or superseded (its data or settings changed).
        message VARCHAR Why it was rejected or failed, or a note on it.
        settings JSON The detector's settings.
        validation JSON Its validation figures.
        run_id
    """),
    relation("internal.model_data", "Each model's arrays and JSON.", """
        model_id
        data BLOB Arrays and JSON, compressed.
        sha256 VARCHAR Their checksum.
    """),
    relation("model_requests", "One row for each forced retraining or rollback.", """
        track_id
        effective_from TIMESTAMPTZ The retraining point that it added.
        model_id VARCHAR The model that was put back. Null for a forced retraining.
        requested_at TIMESTAMPTZ When it was asked for.
        requested_by VARCHAR Who asked.
    """),
    relation("internal.trainings", "What came of each retraining point.", """
        track_id
        point BIGINT Seconds since 1970.
        basis VARCHAR A digest of all that was knowable then.
        fingerprint VARCHAR The detector's own digest of what matters to it.
        outcome VARCHAR trained, rejected, unchanged, waiting, held, checked (none was due), failed or restored.
        reason VARCHAR Why no new model came into service.
        model_id VARCHAR The model in service from then on.
        seen_until BIGINT A new model was given nothing from this time on, in seconds since 1970.
        watch VARCHAR The inputs' daily levels since the point before, their drift and their slow changes, as JSON.
    """),
    relation("internal.comparisons", "How models did on unseen cases. Read it through model_records.", """
        track_id
        point BIGINT The retraining point at which it was worked out, in seconds since 1970.
        subject_id INTEGER The track whose cases they are.
        stage VARCHAR trial or service.
        model_id
        previous_model_id VARCHAR The model that it is compared with.
        first_case BIGINT Seconds since 1970.
        last_case BIGINT Seconds since 1970.
        injected BOOLEAN Whether events were laid over the data.
        forecasts BOOLEAN Whether the verdicts are probabilities.
        events INTEGER The cases that were events.
        others INTEGER The cases that were not.
        missed DOUBLE The sum of squared errors over the events.
        false_alarms DOUBLE The same over the others.
        previous_missed DOUBLE The same for the previous model.
        previous_false_alarms DOUBLE The same for the previous model.
        naive_missed DOUBLE The same for the naive rule.
        naive_false_alarms DOUBLE The same for the naive rule.
    """),
    relation("site_risks", "One row for each site and organism: its latest outburst_risk, and why.", """
        network
        site
        signal VARCHAR The organism, or its signal if that has limits of its own.
        time TIMESTAMPTZ The site's latest scored midnight.
        risk DOUBLE The probability that a sample taken that day exceeds the limit.
        limit_value DOUBLE The limit, per 100 mL.
        reasons VARCHAR What its own record gives, and what raised or lowered that.
        last_sampled TIMESTAMPTZ When its latest sample was taken.
        risk_rank INTEGER The site's place in its network, by its highest risk. Null if it is retired or out of use.
        sample_next BOOLEAN Whether the site is among those to give the week's extra samples to.
    """),
    relation("internal.checkpoints", "Detector states to go on scoring from.", """
        track_id
        point BIGINT Seconds since 1970.
        basis VARCHAR A digest of all that the state depends on.
        data BLOB Arrays and JSON, compressed.
    """),
    relation("internal.step_scores", "Every score. Read it through scores.", """
        track_id
        time
        score FLOAT The score.
        threshold FLOAT Where the detector starts to object.
    """),
    relation("internal.expected_values", "What detectors expected around their alarms, for the report's charts.", """
        track_id
        signal
        time
        expected FLOAT In the signal's unit.
    """),
    relation("internal.step_marks", "The steps that count towards a detector's own KPIs.", """
        track_id
        time
        kpi
        seconds INTEGER The step's length.
    """),
    relation("internal.spans", "Unbroken runs of a site's data, each within one UTC day.", """
        network
        site
        kind
        first BIGINT Seconds since 1970.
        last BIGINT Seconds since 1970.
        digest UBIGINT Changes when any value in the span does.
    """),
    relation("internal.stale_kpis", "Sites whose KPIs are out of date.", """
        network
        site
        since BIGINT The earliest change, in seconds since 1970.
    """),
    relation("internal.checksums", "Saves reading unchanged files again.", """
        path VARCHAR The path under inbox/.
        stamp VARCHAR The file's size and times.
        sha256 VARCHAR The content's checksum.
    """),
    relation("alarms", "One row for each alarm.", """
        alarm_id
        track_id
        network
        site
        detector
        raised_at TIMESTAMPTZ The time of the reading that made it known.
        escalated_at TIMESTAMPTZ When it reached its severity.
        ended_at TIMESTAMPTZ When it was over. Null while it goes on.
        day DATE The date at the site when it was raised.
        severity
        state VARCHAR open, acknowledged, shelved or retracted. One that gets worse is open again.
        shadow BOOLEAN Recorded for comparison only. It reaches no operator.
        message VARCHAR What was seen, in words.
        signals VARCHAR[] The signals that contributed.
        peak_score DOUBLE Its highest score.
        evidence JSON Each signal's observed and expected value at the reading that message describes.
        settings JSON The detector's settings.
        model_id
        run_id
        incident_id VARCHAR Its incident. Null for a shadow or retracted alarm.
        label VARCHAR An operator's latest label: real, operational, sensor_fault or false.
        acknowledged_at TIMESTAMPTZ When it was first acknowledged.
        shelved_until TIMESTAMPTZ When it comes off the shelf.
        magnitude DOUBLE How bad it has been at its severity, on its detector's scale. Twice as much is much worse.
        outage_id VARCHAR Shared by the alarms of sites that went quiet, or were muted, together.
        episodes INTEGER How often it has reached its severity, after two hours below it or in a further sample.
        confirmed_at TIMESTAMPTZ For an alarm that stands for several results, the time of the latest.
        doubt VARCHAR The end of message, if that says that a grab sample disagreed with the sensor.
        from_upstream BOOLEAN True if its change passed a site upstream first, false if it didn't, null if unknown.
        precedent_at TIMESTAMPTZ While it is lowered to an advisory, the start of the known pattern that it matches.
    """),
    relation("alarm_actions", "The audit trail: one row for each thing that a person did to an alarm.", """
        action_id VARCHAR The action's id.
        alarm_id
        action VARCHAR ack, shelve or label.
        acted_by VARCHAR Who did it.
        acted_at TIMESTAMPTZ When.
        label VARCHAR The label given.
        until TIMESTAMPTZ The end of the shelving.
        note VARCHAR Their note.
        severity VARCHAR The alarm's severity at the time.
        start_time TIMESTAMPTZ The alarm's start at the time.
        end_time TIMESTAMPTZ Its end at the time, or the site's latest data.
        effective_from TIMESTAMPTZ Models trained before this don't see the label.
        carried_from VARCHAR The retracted alarm that this was first done to, when rescoring moved an alarm.
        magnitude DOUBLE The alarm's magnitude at the time.
        as_of TIMESTAMPTZ The time on the runs' clock. It differs from acted_at only when old data is replayed.
        had_ended BOOLEAN Whether the alarm was over at the time.
        episodes INTEGER The alarm's episodes at the time.
    """),
    relation("incidents", "One row for each group of alarms that came together at a site.", """
        incident_id VARCHAR The incident's id, made from its first alarm's.
        network
        site
        raised_at TIMESTAMPTZ When its first alarm was raised.
        ended_at TIMESTAMPTZ When its last was over. Null while it goes on.
        day DATE The date at the site when it was raised.
        severity
        state VARCHAR open if any of its alarms is; otherwise shelved if any is; otherwise acknowledged.
        label VARCHAR real if any of its alarms is; otherwise their label, once all have one.
        alarm_ids VARCHAR[] Its alarms, in order.
        message VARCHAR What each of them saw.
        hint VARCHAR A likely cause, where the signals' directions suggest one.
        network_incident_id
    """),
    relation("network_incidents", "One row for each group of incidents with one likely cause. Most hold one.", """
        network_incident_id VARCHAR The group's id, made from that of its origin's incident.
        network
        raised_at TIMESTAMPTZ When its first alarm was raised.
        ended_at TIMESTAMPTZ When its last was over. Null while it goes on.
        severity
        state VARCHAR open if any of its incidents is; otherwise shelved if any is; otherwise acknowledged.
        label VARCHAR real if any of its incidents is; otherwise their label, once all have one.
        origin VARCHAR The site that saw it first. Its cause lies at or before that site.
        sites VARCHAR[] Its sites: the origin, and then the others in order of arrival.
        arrived_at TIMESTAMPTZ[] When each of those raised its first alarm.
        next_sites VARCHAR[] The sites downstream that it may yet reach, the soonest first.
        incident_ids VARCHAR[] Its incidents, in the same order.
    """),
    relation("site_links", "One row for each site that follows another, and each period in which that was used.", """
        network
        upstream VARCHAR The site that the water passes first.
        site VARCHAR The site that it then reaches.
        in_service_from TIMESTAMPTZ From when it was used. Null if from the start.
        in_service_until TIMESTAMPTZ When it was learnt afresh. Null for the links in service now.
        delay_seconds INTEGER The usual travel time. Null if it isn't known.
        soonest_seconds INTEGER The shortest that is allowed for.
        latest_seconds INTEGER The longest that is allowed for.
        source VARCHAR learnt, settings or epanet.
        strength DOUBLE How alike the sites' changes are, from 0.35 up; or from a model, the share of the water.
    """),
    relation("internal.link_points", "What came of each point at which a network's links were worked out.", """
        network
        point BIGINT Seconds since 1970. Null for the EPANET model's links.
        basis VARCHAR A digest of all that they depend on.
        links JSON The links.
    """),
    relation("internal.upgraded_networks", "The networks that were watched before there were links and patterns.", """
        network
        since BIGINT The midnight after their last reading then, in seconds since 1970. Earlier alarms stay as they are.
    """),
    relation("notifications", "One row for each message to a recipient. Addresses are never stored.", """
        notification_id VARCHAR The message's id.
        recipient VARCHAR The name of the entry under notify.
        topic VARCHAR The incident_id, the alarm_id of a withdrawn alarm, or the run_id.
        alarm_ids VARCHAR[] The alarms that it covers.
        severity VARCHAR The highest severity of those alarms at the time.
        data_time TIMESTAMPTZ When the latest of those alarms reached its severity.
        title VARCHAR Its title.
        body VARCHAR Its text.
        status VARCHAR waiting (it is tried again at each run), sent, or refused (given up, while others got through).
        attempts INTEGER How often it has been tried.
        created_at TIMESTAMPTZ When it was written.
        sent_at TIMESTAMPTZ When it was delivered.
        kind VARCHAR news, repeat (an alarm that is open again), problem, withdrawal or history.
        sites VARCHAR[] The sites that it is about.
    """),
    relation("needs_attention", "One row for each incident that is open work. A group or an outage is one.", """
        incident_id VARCHAR The incident, in incidents.
        network
        site
        severity VARCHAR The highest severity of its alarms that are open work.
        reason VARCHAR new, escalated, worse, back (it had recovered), lapsed (its acknowledgement) or unshelved.
        raised_at TIMESTAMPTZ When the first of those alarms was raised.
        known_at TIMESTAMPTZ The as_of of the run that found the latest of them.
        sites VARCHAR[] Its site, and the others of its network incident or its outage.
        message VARCHAR What those alarms saw.
        network_incident_id
    """),
    relation("coverage", "One row for each signal: whether a danger in it would raise an alarm, and if not, why.", """
        network
        site
        kind
        signal
        parameter
        watched BOOLEAN Whether a detector that reaches operators is scoring it, on fresh data.
        reason VARCHAR no parameter, no detector, muted, retired, silent, warming up, faulty, undecided or not scored.
        detail VARCHAR The reason in words, or the detectors that watch it.
        blind_spot BOOLEAN It should be watched and is not, so the report is not green.
        latest TIMESTAMPTZ Its latest value's time.
    """),
    relation("internal.watched_sites", "The sites whose first load has been scored.", """
        network
        site
        since BIGINT The as_of of that run, in seconds since 1970.
    """),
    relation("internal.deliveries", "Periods for which new values have come, and are still to be scored.", """
        network
        site
        kind
        since BIGINT Seconds since 1970.
        until BIGINT Seconds since 1970.
    """),
    relation("internal.discoveries", "When and how each alarm came to light.", """
        alarm_id
        known_at BIGINT The as_of of the run that found it, in seconds since 1970.
        origin VARCHAR live (in new data), backfill (in new data from before the site was watched) or past.
        severity VARCHAR Its severity then.
        magnitude DOUBLE Its magnitude then.
        occasion VARCHAR The action after which it was last open again. Empty if there is none.
        opened_at DOUBLE When it last became open work, in seconds since 1970.
        opened_as_of DOUBLE The same, on the runs' clock.
        episodes INTEGER Its episodes when it came to light.
    """),
    relation("internal.told", "What each recipient was last told of each alarm.", """
        recipient VARCHAR The name of the entry under notify.
        alarm_id
        severity VARCHAR Its severity then.
        magnitude DOUBLE Its magnitude then.
        occasion VARCHAR The action after which it was open again, or withdrawn. Empty if there is none.
        episodes INTEGER Its episodes then.
    """),
    relation("internal.earlier_alarms", "The alarms from before there was limits. They keep their incidents.", """
        alarm_id
    """),
    relation("internal.doubted_waters", "The sites that people have been told may not be drinking water.", """
        network
        site
    """),
    relation("internal.blank_signals", "Water-quality columns for which a load had no value at all.", """
        file_id
        network
        site
        signal
        parameter
    """),
    relation("internal.kpi_settings", "What each site's KPIs were worked out with.", """
        network
        site
        digest VARCHAR Of the settings that they depend on.
    """),
    relation("internal.daily_kpis", "KPIs from readings and lab results. Read them through kpis.", """
        network
        site
        kind
        day
        kpi
        value DOUBLE The figure.
    """),
    relation("internal.alarm_kpis", "KPIs from alarms and detectors, without their zeros. Read them through kpis.", """
        network
        site
        day
        kpi
        value DOUBLE The figure.
    """),
)  # fmt: skip
