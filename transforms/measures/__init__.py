"""Every published measure, for every observation and bond."""
