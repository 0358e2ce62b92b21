def pytest_addoption(parser):
    parser.addoption("--refresh-screenshots", action="store_true", help="rewrite the baselines")
