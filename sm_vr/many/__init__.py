"""Any test, many times: screens, moving windows and panels."""
