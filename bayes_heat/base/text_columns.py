"""The type of a table's column of text."""

import numpy as np
import pandas as pd

# In pandas 3 this is "str". In pandas 2, that name would turn a missing cell into the text "nan".
TEXT = pd.StringDtype(na_value=np.nan)
