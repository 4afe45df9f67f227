-- Notes that a rewrite of the log has ended. It began when `deletions` had the given value, so later ones still count.
if call('HGET', meta, 'deletions') == ARGV[1] then call('HDEL', meta, 'deletions') end
