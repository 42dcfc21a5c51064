using System.Reflection;
using System.Runtime.CompilerServices;
using Rub.Math.Geometry;

namespace Rub.Math.Tests.Geometry;

public class PrintingTests
{
    [Fact]
    public void A_pose_prints_its_own_numbers() =>
        Assert.Equal("Pose2 { X = 1, Y = 2.5, Heading = 0 }", new Pose2(1, 2.5, 0).ToString());

    [Fact]
    public void No_record_prints_a_property_of_its_own_type_which_would_overflow_the_stack()
    {
        var recursive = typeof(Pose2).Assembly.GetTypes().Where(type => type.IsValueType
            && type.GetMethod("PrintMembers", BindingFlags.Instance | BindingFlags.NonPublic)
                ?.IsDefined(typeof(CompilerGeneratedAttribute)) == true
            && type.GetMethod("ToString", []).IsDefined(typeof(CompilerGeneratedAttribute))
            && type.GetProperties(BindingFlags.Instance | BindingFlags.Public)
                .Any(property => property.PropertyType == type));

        Assert.Empty(recursive);
    }
}
