-- Removes the notes of finished erasures, by their ids.
--- @include deletions
call('HDEL', prefix .. 'erasures', unpack(ARGV))
call('ZREM', prefix .. 'erasures:leases', unpack(ARGV))
noteDeletion()
