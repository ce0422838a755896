"""Laboratories' files, as they are really saved, to samples, service records and PEA scans."""
