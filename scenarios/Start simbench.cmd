@echo off
rem Starts simbench in the browser. uv puts its programs into this folder.
set "PATH=%PATH%;%USERPROFILE%\.local\bin"
simbench app %*
if errorlevel 1 pause
