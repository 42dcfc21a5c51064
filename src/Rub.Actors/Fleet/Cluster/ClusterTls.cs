using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using Akka.Actor.Setup;
using Akka.Remote.Transport.DotNetty;
using Rub.Perception;

namespace Rub.Actors.Fleet.Cluster;

/// <summary>
/// Mutual TLS between nodes. The machine's own roots are not trusted: anybody can get a certificate there.
/// </summary>
internal static class ClusterTls
{
    /// <param name="path">
    /// PKCS #12: this node's key and certificate, and the authority above it unless it is self-signed.
    /// </param>
    /// <exception cref="InputException">The file cannot be used.</exception>
    public static Setup Load(string path, string password)
    {
        if (!File.Exists(path))
            throw new InputException($"{path}: there is no such file; check cluster-certificate");
        X509Certificate2Collection all;
        try
        {
            all = X509CertificateLoader.LoadPkcs12CollectionFromFile(path, password);
        }
        catch (CryptographicException)
        {
            throw new InputException(
                $"{path}: this is not PKCS #12, or RUB_CLUSTER_CERTIFICATE_PASSWORD does not open it");
        }
        var own = all.FirstOrDefault(certificate => certificate.HasPrivateKey)
            ?? throw new InputException($"{path}: it holds no private key; export it again with this node's key");
        if (!IsTrusted(own, all))
            throw new InputException($"{path}: the certificate is out of date, or its authority's is not in the file");
        return new DotNettySslSetup(own, suppressValidation: false, requireMutualAuthentication: true,
            (peer, _, _, _, _) => peer is not null && IsTrusted(peer, all));
    }

    private static bool IsTrusted(X509Certificate2 certificate, X509Certificate2Collection authorities)
    {
        using var chain = new X509Chain();
        chain.ChainPolicy = new()
        {
            TrustMode = X509ChainTrustMode.CustomRootTrust,
            RevocationMode = X509RevocationMode.NoCheck,
            DisableCertificateDownloads = true,
        };
        chain.ChainPolicy.CustomTrustStore.AddRange(authorities);
        return chain.Build(certificate);
    }
}
