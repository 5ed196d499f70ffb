hours-title = Öffnungszeiten
hours-open = Dienstag bis Samstag, 12–22 Uhr
hours-closed = Sonntag und Montag Ruhetag
