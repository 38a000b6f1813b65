"""The sizes past which SHAREK refuses. docs/limits.md states them for users."""

from datetime import timedelta
from decimal import Decimal

MAX_ID_CHARS = 200
MAX_WAIT = timedelta(hours=24)
MAX_PRICE = Decimal(10**12)
MAX_SEATS = 100
MAX_DETOUR_M = 5_000_000
MAX_EXCLUDED = 1_000
MAX_TAGS, MAX_TAG_CHARS = 32, 64
MAX_OFFERS = 500  # of a match that asks for every offer
MAX_BATCH = 20_000
MAX_SIMULATED_RIDERS = 1_000_000
MAX_FLEX = timedelta(hours=12)
MAX_DUE_AFTER = timedelta(hours=24)  # from a trip's departure to its deadline
MAX_MARGIN = 5
MAX_STOP_TIME = timedelta(hours=1)
MAX_JUNCTION_DELAY = timedelta(minutes=1)
MIN_FACTOR, MAX_FACTOR = 0.1, 10
MAX_WEEKDAYS = 100
MAX_SKIPPED = 5_000
MAX_HORIZON = 92
MAX_YEARS_AHEAD = 100
MAX_STOPS = 64
MAX_RIDERS = MAX_STOPS // 2
MAX_CLOCK_LEAD = timedelta(minutes=1)
MAX_EVENTS = 10_000
MAX_SHIFT = timedelta(hours=48)
MAX_NOTE_CHARS = 500
MAX_SHIFT_DATES = 366  # from a weekly row's first date to its `until`
MAX_SHIFTS_A_DAY = 20_000
MAX_SHIFTS_A_CALL = 300_000  # to post, or to seat
MAX_SEATED_DAYS = MAX_HORIZON
MAX_TIME_LIMIT = timedelta(hours=1)
MAX_NOTICE = timedelta(days=7)
MAX_SEED = 2**32 - 1

MAX_BODY_BYTES = 1 << 20
MAX_HTTP_BATCH = 5_000
MAX_BATCH_BYTES = 5 << 20  # a kibibyte for each row
MAX_HTTP_WAIT_S = 60

MAX_FILE_BYTES = 1 << 30
MAX_GEOJSON_BYTES = 128 << 20
MAX_WORKBOOK_BYTES = 256 << 20  # unpacked
MAX_FILE_ROWS = 2_000_000
MAX_COLUMNS = 1_000
MAX_FIELD_CHARS = 131_072
MAX_UNZIPPED_BYTES = 1 << 30

MAX_VERTICES = 5_000_000
MAX_EDGES = 10_000_000
MAX_EXTENT_KM = 2_000
MAX_LATITUDE = 85
MIN_SPEED_KMH = 1
MAX_SPEED_KMH = 300
MAX_MEAN_HUBS = 600
