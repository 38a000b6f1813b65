"""Prometheus metrics. Several workers add theirs up through files in PROMETHEUS_MULTIPROC_DIR."""

import os
from collections.abc import Mapping

from prometheus_client import CollectorRegistry, Counter, Histogram, generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.multiprocess import MultiProcessCollector

from sharek.model import Match

_SECONDS = (0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 2.5, 10)


class Metrics:
    def __init__(self) -> None:
        own = self._registry = CollectorRegistry()
        phases = Histogram(
            "sharek_phase_seconds", "A match's time in each phase.", ["phase"], buckets=_SECONDS, registry=own
        )
        self._phases = [phases.labels(name) for name in ("snap", "1", "2", "3")]
        self._offers = Histogram(
            "sharek_offers_per_match", "Offers made.", buckets=(0, 1, 2, 3, 5, 10, 20), registry=own
        )
        self.requests = Histogram(
            "sharek_request_seconds", "Time to answer.", ["route"], buckets=_SECONDS, registry=own
        )
        self.errors = Counter("sharek_errors", "Problems answered.", ["code"], registry=own)

    def observe(self, match: Match) -> None:
        work = match.work
        times = work.snap_time, work.phase_1_time, work.phase_2_time, work.phase_3_time
        for phase, time in zip(self._phases, times, strict=True):
            phase.observe(time.total_seconds())
        self._offers.observe(len(match.offers))

    def render(self, fleet: Mapping[str, int]) -> bytes:
        source = self._registry
        if os.environ.get("PROMETHEUS_MULTIPROC_DIR"):
            source = CollectorRegistry()
            MultiProcessCollector(source)  # type: ignore[no-untyped-call]
        return generate_latest(source) + generate_latest(_FleetSize(fleet))


class _FleetSize:
    """Counted in the database at each scrape, so it is the same from every worker."""

    def __init__(self, fleet: Mapping[str, int]) -> None:
        self._fleet = fleet

    def collect(self) -> list[GaugeMetricFamily]:
        gauge = GaugeMetricFamily("sharek_fleet_size", "Registered drivers.", labels=["status"])
        for status in ("available", "booked", "silent"):
            gauge.add_metric([status], self._fleet.get(status, 0))
        return [gauge]
