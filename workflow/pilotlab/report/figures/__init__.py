"""Every figure. Matplotlib and seaborn load when one is drawn, so listing them costs no time."""
