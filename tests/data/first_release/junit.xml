<?xml version="1.0" encoding="utf-8"?>
<testsuites>
<testsuite name="ekvgen validate" tests="1" failures="0" errors="0" skipped="0">
  <testcase classname="gu1996.invariance" name="gu1996/flip">
  </testcase>
</testsuite>
</testsuites>
