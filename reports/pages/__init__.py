"""Self-contained HTML pages of tables and plots.

Internal. Other folders may import the names below.
"""

from heliograd.reports.pages._data_reports import (
    dataset_page,
    prediction_page,
    predictions_table,
    training_page,
    weather_page,
)
from heliograd.reports.pages._page import Page, write_page
from heliograd.reports.pages._report import plots, write_report
