-- Asks for a message to be flagged or moved, outside its handler. Answers 1 when its source will do so.
--- @include errands
return queueAction(unpack(ARGV)) and 1 or 0
