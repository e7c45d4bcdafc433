"""Results and inputs as tables of text, for the terminal and the page.

Internal. Other folders may import the names below.
"""

from heliograd.reports.tables._decisions import labels_of
from heliograd.reports.tables._headlines import JOBS, MOST_HEADLINES, Card, headlines, job_of
from heliograd.reports.tables._inputs import input_tables, weather_table
from heliograd.reports.tables._tables import (
    Table,
    cascade_of,
    engines_of,
    figures_table,
    product_of,
)
from heliograd.reports.tables._tables_of_jobs import RATED, check_table, errors_table, tables_of
