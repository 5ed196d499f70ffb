hours-title = Horaires
hours-open = Du mardi au samedi, de 12 h à 22 h
hours-closed = Fermé le dimanche et le lundi
