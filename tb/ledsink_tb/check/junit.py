"""A check's verdict as JUnit XML, which CI servers display."""

import re
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from ledsink_tb.check.findings import ALL_RULES
from ledsink_tb.check.report import Report, finding_text

#: What XML 1.0 cannot hold, even escaped. File and signal names may have any of it.
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def junit_xml(report: Report, name: str) -> bytes:
    """One test for each rule: failed by a violation, and skipped by a warning."""
    outcomes = {found.rule: ("skipped", found) for found in report.warnings}
    outcomes |= {found.rule: ("failure", found) for found in report.violations}
    suite = Element("testsuite", name=name)
    for rule in ALL_RULES:
        case = SubElement(suite, "testcase", classname=name, name=rule)
        if rule in outcomes:
            tag, found = outcomes[rule]
            message = found.message if tag == "failure" else f"Warning: {found.message}"
            SubElement(case, tag, message=message).text = finding_text(found)
    SubElement(suite, "system-out").text = report.as_text()
    return _document(suite)


def junit_error_xml(problem: str, name: str) -> bytes:
    """One test in error, for a capture that could not be checked."""
    suite = Element("testsuite", name=name)
    case = SubElement(suite, "testcase", classname=name, name="capture")
    SubElement(case, "error", message=problem).text = problem
    return _document(suite)


def _document(suite: Element) -> bytes:
    root = Element("testsuites", name="ledsink check")
    root.append(suite)
    tags = {"tests": "testcase", "failures": "failure", "errors": "error", "skipped": "skipped"}
    for total, tag in tags.items():
        suite.set(total, str(len(suite.findall(f".//{tag}"))))
        root.set(total, suite.attrib[total])
    ElementTree.indent(root)
    text = _NOT_XML.sub("\ufffd", ElementTree.tostring(root, encoding="unicode"))
    return f'<?xml version="1.0" encoding="utf-8"?>\n{text}\n'.encode()
