name: uzawa
