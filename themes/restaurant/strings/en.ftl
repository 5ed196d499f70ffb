hours-title = Opening hours
hours-open = Tuesday to Saturday, 12:00–22:00
hours-closed = Closed on Sunday and Monday
