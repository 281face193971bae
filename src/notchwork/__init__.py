"""Notchwork: implied ratings, debt betas and spread studies for bonds."""

from notchwork.settings.offline import turn_telemetry_off

turn_telemetry_off()
