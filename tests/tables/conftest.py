import pandas as pd
import pytest


@pytest.fixture
def table():
    columns = {
        "area": ["01", "2", "NA"] * 2,
        "year": [2000, 2000, 2000, 2001, 2003, 2003],
        "cases": [3, 0, 5, 1, 2, 8],
        "people": [10.0, 20.0, 30.0, 40.0, 50.0, 60.0],
        "x": [0.5, 1.0, 4.0, 2.0, 8.0, 3.0],
        "sex": ["m", "f", "f", "m", "m", "f"],
    }
    return pd.DataFrame(columns, index=list("pqrstu"))
