-- Answers with the key of the digests of erased addresses. The one that is given counts only if there is none yet.
call('HSETNX', meta, 'suppressionKey', ARGV[1])
return call('HGET', meta, 'suppressionKey')
