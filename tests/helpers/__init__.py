"""Independent references and builders that tests share. Test files import these, and never each other."""
